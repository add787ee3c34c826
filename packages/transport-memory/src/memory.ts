import {
  invalidConfig,
  systemClock,
  type Clock,
  type Config,
  type Endpoint,
  type Receiver,
  type Transport,
} from '@cachetree/core';
import { Random } from '@cachetree/core/internal';
import { Inbox } from './inbox.ts';
import { ProcessClock } from './process-clock.ts';
import { real } from './real-timers.ts';

export interface MemoryOptions {
  /** Decides every delay and id. By default, a random one. */
  readonly seed?: number;
  /** The range of one hop's delay, in milliseconds. By default, 0.01 to 0.1. */
  readonly delay?: { readonly min: number; readonly max: number };
  /** By default, real time, or a test runner's while its fake timers are on. */
  readonly clock?: Clock;
  /** With the default clock: the tree's timers do not keep the process alive. */
  readonly unref?: boolean;
}

/** The open endpoints of one network, and the config that started it. */
interface Hub {
  readonly config: Config;
  readonly clock: Clock;
  readonly deliveryClock: Clock;
  readonly inboxes: Map<string, Inbox>;
}

const NO_TREE =
  'the memory transport only reaches a tree that was started in this process with the same ' +
  'memory() plugin object; to reach other processes, set "transport: zmq"';

/** An in-process network: first in, first out between each pair, with seeded random delays. */
export function memory(options: MemoryOptions = {}): Transport {
  const { seed = Math.random(), delay = { min: 0.01, max: 0.1 }, clock = systemClock } = options;
  const { min, max } = delay;
  if (!(Number.isFinite(min) && Number.isFinite(max) && min >= 0 && min <= max)) {
    throw invalidConfig({}, 'delay', 'must be { min, max } in milliseconds, with 0 <= min <= max');
  }
  const isOwnClock = clock === systemClock;
  const random = new Random(0, `network ${seed}`);
  const idPrefix = random.int(0, 2 ** 32 - 1).toString(36);
  let idsDrawn = 0;
  /** Oldest first. A hub leaves when its last node closes. */
  const running = new Set<Hub>();

  function open(hub: Hub, id: string, receiver: Receiver): Endpoint {
    const { config, inboxes } = hub;
    if (inboxes.has(id)) {
      throw invalidConfig(config, '', `"${id}" is already open on this memory network`);
    }
    const isNode = Object.hasOwn(config.nodes, id);
    const hasNodes = (): boolean => Object.keys(config.nodes).some((node) => inboxes.has(node));
    const inbox = new Inbox(hub.deliveryClock, receiver);
    let isOpen = true;
    inboxes.set(id, inbox);
    if (isNode) running.add(hub);
    return {
      send(to, packet) {
        if (isOpen) inboxes.get(to)?.post(id, packet, random.between(min, max));
      },
      diagnose(node) {
        if (inboxes.has(node)) return undefined;
        return hasNodes() ? `${node} is not running` : NO_TREE;
      },
      async close() {
        if (!isOpen) return;
        isOpen = false;
        inbox.close();
        inboxes.delete(id);
        if (isNode && !hasNodes()) running.delete(hub);
      },
    };
  }

  function newHub(config: Config): Hub {
    const own = isOwnClock ? new ProcessClock(config.lease, options.unref) : undefined;
    return { config, clock: own ?? clock, deliveryClock: own?.fine ?? clock, inboxes: new Map() };
  }

  function findHub(config: Config): Hub | undefined {
    const hubs = [...running];
    return hubs.findLast((hub) => hub.config === config) ?? hubs.at(-1);
  }

  return {
    kind: 'transport',
    name: 'memory',
    network(config, purpose) {
      const isNew = purpose === 'start';
      const hub = (isNew ? undefined : findHub(config)) ?? newHub(config);
      if (isNew) running.add(hub);
      // A durable store remembers the clients of an earlier process, which may have had this seed.
      const startMs = isOwnClock ? real.wallTime() : clock.wallTime();
      const era = config.store === 'memory' ? '' : Math.floor(startMs).toString(36);
      return {
        clock: hub.clock,
        isNew,
        uniqueId: () => `${idPrefix}${era}-${(++idsDrawn).toString(36)}`,
        open: async (id, receiver) => open(hub, id, receiver),
      };
    },
  };
}
