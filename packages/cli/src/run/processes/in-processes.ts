import type { Cache, Config, Transport } from '@cachetree/core';
import {
  EventBus,
  hasStandbys,
  openClient,
  openInspector,
  transportOf,
} from '@cachetree/core/internal';
import { drawDurationMs, preload, REAL_TIME_SLACK_MS, Recorder } from '@cachetree/testkit/internal';
import type { Arena, ArenaOptions, Backends, Scratch } from '@cachetree/testkit/internal';
import { delayed } from '@cachetree/transport-memory';
import { evenIfInterrupted } from '../../plugins/interrupt.ts';
import type { PluginFlags } from '../../plugins/plugins.ts';
import { backendsFor, scratchFolder, scratchSqlite } from '../../plugins/scratch.ts';
import { UsageError } from '../../terminal/exit.ts';
import { Fleet } from './fleet.ts';
import { hostClock } from './host-clock.ts';
import { Journals } from './journal.ts';
import { Observer } from './observer.ts';
import { Reaper } from './reaper.ts';

export interface ProcessArena extends Arena {
  readonly fleet: Fleet;
}

/** Each takes about 100 MB. */
const MOST_PROCESSES = 64;
/** Odd, so that kills and pauses take turns at it. */
const OWNER_EVERY = 3;

/** Plays `script` on a tree with a process for each node. The clients stay in this process. */
export async function inProcesses<T>(
  options: ArenaOptions & PluginFlags,
  script: (arena: ProcessArena) => Promise<T>,
): Promise<T> {
  const size = Object.keys(options.config.nodes).length;
  if (size > MOST_PROCESSES) {
    throw new UsageError(`--processes runs at most ${MOST_PROCESSES} nodes; the tree has ${size}`);
  }
  const { seed, plugin, backends = await backendsFor(options.config, options) } = options;
  const transport = transportOf(options.config, { plugins: backends.transports });
  const cleanUps: (() => Promise<void> | void)[] = [];
  try {
    const scratch = await durableScratch(options.config, backends);
    const { config } = scratch;
    cleanUps.push(scratch.dispose);
    const { folder, dispose } = scratchFolder();
    cleanUps.push(dispose);
    const reaper = new Reaper(scratch.folder ? [folder, scratch.folder] : [folder]);
    cleanUps.push(() => reaper.close());

    let fail: (error: Error) => void = () => undefined;
    const failure = new Promise<never>((_, reject) => (fail = reject));
    const recorder = new Recorder(hostClock, { lease: config.lease, slack: REAL_TIME_SLACK_MS });
    await preload(scratch.store, config, options.items ?? [], recorder);
    const bus = new EventBus();
    bus.notices$.subscribe((event) => {
      recorder.observe(event, recorder.timeOf(event.at));
      if (event.type === 'error') fail(new Error(`${event.node} threw: ${event.reason}`));
    });
    options.listen?.(bus, recorder);
    const journals = new Journals(folder, bus);
    cleanUps.push(() => journals.close());

    const logsMessages = bus.messages$.observed;
    const fleet = new Fleet({ config, seed, plugin, journals, reaper, logsMessages, fail });
    cleanUps.push(evenIfInterrupted(() => fleet.close()));
    await Promise.race([fleet.start(), failure]);

    const inspector = await openInspector(config, { plugins: [transport] });
    cleanUps.push(() => inspector.close());
    const observer = new Observer(config, inspector);
    const clients = clientsOf(
      config,
      delayed(transport, seed),
      logsMessages ? journals : undefined,
    );
    cleanUps.push(clients.close);
    const arena: ProcessArena = {
      config,
      recorder,
      fleet,
      connect: clients.connect,
      strike: signalsTo(fleet, config, () => recorder.owner),
      heal: () => fleet.heal(),
      settle: () => observer.settle(),
      databaseReads: async () => (await observer.ownerStatus()).reads,
      async finish() {
        await fleet.heal();
        const states = await observer.finalStates();
        journals.publish();
        return recorder.finish(states);
      },
    };
    return await Promise.race([observer.settle().then(() => script(arena)), failure]);
  } finally {
    for (const cleanUp of cleanUps.reverse()) await cleanUp();
  }
}

async function durableScratch(config: Config, backends: Backends): Promise<Scratch> {
  if (config.store !== 'memory') return backends.scratchOf(config);
  return scratchSqlite(config, 'a memory store would die with its process');
}

/** The owner is killed first, so that even a short run sees it go. With standbys it is hit often. */
function signalsTo(fleet: Fleet, config: Config, owner: () => string): Arena['strike'] {
  let strikes = 0;
  return (random, mode) => {
    const healthy = fleet.healthy();
    if (healthy.length === 0) return;
    const isOwnersTurn = hasStandbys(config) ? strikes % OWNER_EVERY === 0 : strikes === 0;
    strikes++;
    const node = isOwnersTurn && healthy.includes(owner()) ? owner() : random.pick(healthy);
    const durationMs = drawDurationMs(random, config.lease);
    if (mode === 'all' && strikes % 2 === 0) fleet.pause(node, durationMs);
    else fleet.kill(node, durationMs);
  };
}

function clientsOf(
  config: Config,
  transport: Transport,
  journals: Journals | undefined,
): Pick<Arena, 'connect'> & Pick<Cache, 'close'> {
  const bus = new EventBus();
  if (journals) bus.events$.subscribe((event) => journals.add(event));
  const environment = { config, bus, network: transport.network(config, 'join') };
  const open = new Map<string, Promise<Cache>>();
  let isClosed = false;
  return {
    connect(name, via) {
      if (isClosed) return Promise.reject(new Error('the run is over'));
      const opening = openClient(
        environment,
        name,
        { via },
        { onClosed: () => void open.delete(name) },
      );
      const cache = opening.then((client) => client.cache);
      open.set(name, cache);
      return cache;
    },
    async close() {
      isClosed = true;
      await Promise.allSettled([...open.values()].map(async (cache) => (await cache).close()));
    },
  };
}
