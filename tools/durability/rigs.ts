/* eslint-disable @nx/enforce-module-boundaries -- Test rigs are no part of their packages' exports. */
export {
  Deployment,
  PATIENCE_MS,
  PATIENT,
  until,
} from '../../packages/cli/test/operate/deployment.ts';
export type { Command } from '../../packages/cli/test/operate/deployment.ts';
export { PostgresCluster } from '../../packages/store-postgres/test/cluster.ts';
export {
  isMissing,
  PASSWORD,
  postgresIsMissing,
} from '../../packages/store-postgres/test/server.ts';
export { PostgresServer } from '../../packages/store-postgres/test/server.ts';
