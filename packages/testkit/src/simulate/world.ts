import { parseConfig, type Config } from '@cachetree/core';
import { entrancesOf, Random } from '@cachetree/core/internal';
import { drawAvailability, type Availability } from './availability.ts';
import { drawTightLimits, type TightLimits } from './tight-limits.ts';

/** One client's stay in the tree. When it leaves, the next takes its seat. */
export interface Visit {
  readonly name: string;
  readonly seat: number;
  readonly via: string;
  readonly embed: boolean;
  readonly fromMs: number;
  readonly untilMs: number;
}

/** A replay file names the edition that wrote it, and its seed goes on meaning what it did then. */
export const LATEST_EDITION = 2;

export interface Premise {
  readonly seed: number;
  readonly ops: number;
  /** Fixes the tree, the lease, the caches' limits and the kind of store. */
  readonly config?: Config;
  /** Edition 1 draws nothing of `Availability`. */
  readonly edition?: number;
}

/** Everything about a seed but its calls and its faults. Times count from when the tree is up. */
export interface World {
  readonly seed: number;
  readonly config: Config;
  readonly hopMs: { readonly min: number; readonly max: number };
  /** The longest that a healthy store takes over one call. */
  readonly storeLatencyMs: number;
  /** Faults fall in the storm. In the calm that follows, calls have to succeed. */
  readonly stormMs: number;
  readonly calmMs: number;
  readonly seats: number;
  readonly visits: readonly Visit[];
  readonly tightLimits: TightLimits | undefined;
  /** Both need a store with a catalog. */
  readonly hasTags: boolean;
  readonly hasOutbox: boolean;
  readonly availability: Availability;
}

export function drawWorld({ seed, ops, config: given, edition = LATEST_EDITION }: Premise): World {
  const random = new Random(seed, 'world');
  // A stream of its own, because saved replays depend on what the first one gives.
  const extras = new Random(seed, 'extras');
  const hasTags = extras.chance(0.65);
  const hasOutbox = hasTags && extras.chance(0.6);
  const maxStoreBytes = extras.chance(0.2) ? extras.pick([400, 1000, 3000, 10_000]) : undefined;
  const availability = drawAvailability(seed, edition, given);
  const config: Config = given
    ? { ...given, transport: 'memory', delay: undefined }
    : drawConfig(random, maxStoreBytes, availability);
  const longestHopMs = config.lease * random.pick([0.0005, 0.005, 0.02]);
  const opsPerTerm = random.pick([80, 150, 150, 300]);
  const stormMs = Math.ceil(Math.max(2, ops / opsPerTerm) * config.lease);
  const seats = random.int(2, 6);
  return {
    seed,
    config,
    hopMs: { min: longestHopMs * random.pick([0, 0.2, 0.9]), max: longestHopMs },
    storeLatencyMs: config.lease * random.pick([0, 0, 0.002, 0.02, 0.04]),
    stormMs,
    calmMs: 1.5 * config.lease,
    seats,
    visits: drawVisits(random, config, seats, stormMs),
    tightLimits: drawTightLimits(seed),
    hasTags,
    hasOutbox,
    availability,
  };
}

/** The clients that a fault at this time may name. */
export function visitsAt({ visits }: World, atMs: number): Visit[] {
  return visits.filter(({ fromMs, untilMs }) => fromMs <= atMs && atMs < untilMs);
}

function drawConfig(
  random: Random,
  maxStoreBytes: number | undefined,
  { isFlat, standbys }: Availability,
): Config {
  const lease = random.pick([200, 1000, 2000, 10_000]);
  const shape = { l1: random.pick([1, 2, 2, 3]), l2PerL1: random.pick([0, 1, 1, 1, 2, 2, 2, 3]) };
  return parseConfig({
    lease,
    maxStoreBytes,
    shape: { ...shape, ...(isFlat && { l1: 0 }), standbys },
    cache: {
      maxEntries: random.pick([1, 2, 4, 1000, 1000, 1000]),
      maxBytes: random.chance(0.15) ? random.int(200, 1000) : undefined,
      maxAge: random.chance(0.2) ? Math.ceil(lease * random.between(0.02, 2)) : undefined,
    },
  });
}

function drawVisits(random: Random, config: Config, seats: number, stormMs: number): Visit[] {
  const embeddedShare = random.pick([0, 0, 0.3, 0.6, 1]);
  const meanStayMs = config.lease * random.pick([1, 4, 20, 1000]);
  const entrances = entrancesOf(config);
  const visits: Visit[] = [];
  for (let seat = 0; seat < seats; seat++) {
    for (let fromMs = 0; fromMs < stormMs;) {
      const leavesAtMs = fromMs + Math.ceil(random.gap(meanStayMs)) + 1;
      // Closing cuts calls short, so nobody leaves in the calm.
      const untilMs = leavesAtMs < stormMs ? leavesAtMs : Infinity;
      const [via, embed] = [random.pick(entrances), random.chance(embeddedShare)];
      visits.push({ name: `client-${visits.length + 1}`, seat, via, embed, fromMs, untilMs });
      fromMs = untilMs;
    }
  }
  return visits;
}
