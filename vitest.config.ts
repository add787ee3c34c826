import { fileURLToPath } from 'node:url';
import { defaultExclude, defineConfig } from 'vitest/config';

declare module 'vitest' {
  interface ProvidedContext {
    effort: number;
  }
}

const packages = fileURLToPath(new URL('packages', import.meta.url));

const ALL = ['{packages/*,e2e,tools,examples}/test/**/*.test.ts'];

/** Too slow for `npm test`, or in need of the builds' declarations. */
const LONG = [
  'e2e/test/{processes,types}',
  'examples/test/{programs,sql-catalog}',
  'packages/cachetree/test/{next,shared}',
  'packages/cli/test/operate/{descriptors,failures,inspect,items,security,standbys,up}',
  'packages/cli/test/{plugins/commands,report/data,report/page,scenario/command,simulate/command}',
  'packages/cli/test/run/{check,processes,run,scratch,wrong-files}',
  'packages/store-postgres/test/{connecting,durability,failover,meeting,migration,standbys}',
  'packages/store-sqlite/test/{cannot-write,meeting,standbys}',
  'packages/transport-tcp/test/{conformance,processes}',
  'packages/transport-zmq/test/{conformance,workers}',
  'tools/test/{bundles,packages,store-flag,restore,track}',
  'tools/test/released/programs',
].map(testFile);

/** These size their work by `inject('effort')`: a sample in `npm test`, and all in the long run. */
const SAMPLED = [
  'e2e/test/*',
  'packages/checker/test/read-history',
  'packages/core/test/{config/load,config/parse,values/codec}',
  'packages/testkit/test/{scenario/read,sweep/crash-points}',
  'tools/test/{docs,durability,mistakes,released/plugins}',
].map(testFile);

/** These fake timers, or change a plugin's state, so each file gets a fresh process. */
const ISOLATED = [
  'packages/{cachetree,transport-*,store-*}/test/**/*',
  'packages/core/test/{system-clock,sockets/watchdog}',
].map(testFile);

function testFile(stem: string): string {
  return `${stem}.test.ts`;
}

export default defineConfig({
  resolve: {
    // Tests import the source. Only the processes that they spawn run the build.
    alias: [
      { find: /^cachetree$/, replacement: `${packages}/cachetree/src/index.ts` },
      { find: /^cachetree\/(\w+)$/, replacement: `${packages}/cachetree/src/$1.ts` },
      { find: /^@cachetree\/([^/]+)$/, replacement: `${packages}/$1/src/index.ts` },
      { find: /^@cachetree\/([^/]+)\/([\w/]+)$/, replacement: `${packages}/$1/src/$2.ts` },
    ],
  },
  test: {
    // Generous, because a timeout here guards against a hang and never measures speed.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
    provide: { effort: 1 },
    projects: [
      // Files share a process, because importing the source costs more than most of them do.
      {
        extends: true,
        test: {
          name: 'quick',
          include: ALL,
          exclude: [...defaultExclude, ...LONG, ...ISOLATED],
          isolate: false,
        },
      },
      {
        extends: true,
        test: { name: 'quick-isolated', include: ISOLATED, exclude: [...defaultExclude, ...LONG] },
      },
      {
        extends: true,
        test: { name: 'long', include: [...LONG, ...SAMPLED], provide: { effort: 10 } },
      },
    ],
  },
});
