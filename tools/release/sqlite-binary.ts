import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Shell } from './shell.ts';
import { CHECKOUT, manifestIn } from './workspace.ts';

const BINARY = 'build/Release/better_sqlite3.node';

/** Has better-sqlite3's installer look for its binary in `folder`, before it downloads or compiles. */
export function prebuildsIn(folder: string): NodeJS.ProcessEnv {
  return { npm_config_better_sqlite3_local_prebuilds: folder };
}

/** Packs the checkout's binary under the name that the installer looks for. */
export async function packSqliteBinary(prebuilds: Shell): Promise<void> {
  const installed = join(CHECKOUT, 'node_modules/better-sqlite3');
  if (!existsSync(join(installed, BINARY))) return;
  const target = `node-v${process.versions.modules}-${process.platform}-${process.arch}`;
  const archive = `better-sqlite3-v${manifestIn(installed).version}-${target}.tar.gz`;
  await prebuilds.run('tar', '-czf', archive, '-C', installed, BINARY);
}
