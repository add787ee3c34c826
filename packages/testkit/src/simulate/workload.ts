import { Random } from '@cachetree/core/internal';
import type { Namespace } from '../harness/namespaces.ts';
import { LARGE_VALUE_BYTES } from './tight-limits.ts';
import type { World } from './world.ts';

const USUAL_MIX = {
  get: 30,
  getEntry: 15,
  getMany: 4,
  getOrSet: 5,
  watch: 1,
  set: 16,
  delete: 4,
};

type UsualMethod = keyof typeof USUAL_MIX;
/** Only `drawTagging` plans the last four. */
export type Method = UsualMethod | 'invalidate' | 'clear' | 'keys' | 'sync';

/** One call, decided before the run so that taking a fault away leaves the calls as they were. */
export interface PlannedCall {
  readonly method: Method;
  readonly seat: number;
  readonly namespace?: Namespace;
  /** For `keys`, the prefix. */
  readonly key: string;
  /** The further keys of a `getMany`. */
  readonly moreKeys: readonly string[];
  /** Unique in the run. A loader returns it too, unless `loader` says otherwise. */
  readonly value: unknown;
  readonly loader: 'returns' | 'finds-nothing' | 'throws' | 'hangs';
  /** How long the loader takes, or the watch lasts. */
  readonly lastsMs: number;
  readonly critical: boolean;
  readonly onSilence: 'wait' | 'abort';
  readonly ttlMs: number | undefined;
  readonly ifVersion: 'absent' | 'last-seen' | undefined;
  /** Of the value, or those to invalidate. */
  readonly tags?: readonly string[];
  readonly hasTagFunction?: boolean;
  /** A `set` takes a token, reads the table, and writes `lastsMs` later. */
  readonly hasSince?: boolean;
  /** Only `drawOptions` plans these four. */
  readonly fallback?: boolean;
  readonly exclusive?: boolean;
  readonly refreshAheadMs?: number;
  readonly maxStaleMs?: number;
  /** The seat whose token a read carries. */
  readonly afterSeat: number | undefined;
  readonly timeoutMs: number | undefined;
  readonly abortAfterMs: number | undefined;
}

/** Calls that await each other. Errands wait for nothing, so one client has many under way. */
export interface Errand {
  readonly atMs: number;
  readonly isCalm: boolean;
  readonly calls: readonly PlannedCall[];
}

export interface Workload {
  /** Where all reads or all writes are critical, each key has to be linearizable. */
  readonly allCritical: 'reads' | 'writes' | undefined;
  readonly items: readonly (readonly [key: string, value: unknown])[];
  readonly errands: readonly Errand[];
}

/** The one key whose loaders may never end. */
export const HOT_KEY = 'hot';

const CALM_SHARE = 0.08;
const EPISODE_SHARE = 0.1;

export function drawWorkload(world: World, ops: number): Workload {
  const random = new Random(world.seed, 'workload');
  const habits = drawHabits(random);
  const planner = new Planner(random, world, habits);
  const calmOps = Math.ceil(ops * CALM_SHARE);
  const share = Math.floor(ops * EPISODE_SHARE);
  const episodes = [
    ...(random.chance(0.25) ? planner.hungLoaders(share) : []),
    // An expiry is a plain write.
    ...(random.chance(0.25) && habits.allCritical !== 'writes' ? planner.massExpiry(share) : []),
  ];
  const stormOps = ops - calmOps - episodes.length;
  const errands = [...episodes, ...planner.phase(stormOps, false), ...planner.phase(calmOps, true)];
  const present = habits.keys.filter(() => random.chance(0.5));
  return {
    allCritical: habits.allCritical,
    items: present.map((key) => [key, `first ${key}`]),
    errands,
  };
}

interface Habits {
  readonly allCritical: Workload['allCritical'];
  readonly keys: readonly string[];
  readonly mix: Readonly<Record<UsualMethod, number>>;
  readonly longestBurst: number;
  /** The share of calls that have each option. */
  readonly shares: Readonly<Record<Option, number>>;
}

type Option =
  | 'criticalRead'
  | 'criticalWrite'
  | 'onSilence'
  | 'ttl'
  | 'ifVersion'
  | 'after'
  | 'timeout'
  | 'signal';

/** Each seed leaves some features out, because one can hide another's bug (swarm testing). */
function drawHabits(random: Random): Habits {
  const allCritical = random.pick([...Array<undefined>(6), 'reads', 'writes'] as const);
  const sometimes = (share: number): number => random.pick([0, share / 4, share]);
  const mix = { ...USUAL_MIX };
  for (const method of ['getMany', 'getOrSet', 'watch', 'delete'] as const) {
    mix[method] *= random.pick([0, 1, 2]);
  }
  mix.set *= random.pick([0.25, 1, 1, 3]);
  return {
    allCritical,
    keys: Array.from({ length: random.pick([1, 2, 3, 5, 8, 20]) }, (_, index) => `k${index + 1}`),
    mix,
    longestBurst: random.pick([1, 4, 12]),
    shares: {
      criticalRead: allCritical === 'reads' ? 1 : sometimes(0.3),
      criticalWrite: allCritical === 'writes' ? 1 : random.pick([0, 0.05, 0.2, 0.6]),
      onSilence: sometimes(0.6),
      // An expiry is a plain write.
      ttl: allCritical === 'writes' ? 0 : sometimes(0.5),
      ifVersion: sometimes(0.4),
      after: sometimes(0.3),
      timeout: sometimes(0.4),
      signal: sometimes(0.2),
    },
  };
}

class Planner {
  private lastValue = 0;

  constructor(
    private readonly random: Random,
    private readonly world: World,
    private readonly habits: Habits,
  ) {}

  /** Errands come in bursts on one key, a hop or so apart, which is where the races are. */
  phase(ops: number, isCalm: boolean): Errand[] {
    const { random, world } = this;
    const [fromMs, lengthMs] = isCalm ? [world.stormMs, world.calmMs] : [0, world.stormMs];
    const errands: Errand[] = [];
    for (let left = ops; left > 0;) {
      const key = this.key();
      let offsetMs = random.between(0, lengthMs);
      for (let burst = random.int(1, this.habits.longestBurst); burst > 0 && left > 0; burst--) {
        const seat = this.seat();
        const length = Math.min(left, random.pick([1, 1, 2, 3]));
        const calls = Array.from({ length }, () => this.call(seat, key, isCalm));
        errands.push({ atMs: fromMs + (offsetMs % lengthMs), isCalm, calls });
        if (random.chance(0.7)) offsetMs += random.gap(world.hopMs.max);
        left -= length;
      }
    }
    return errands;
  }

  /** One client keeps loading a key of its own, and now and then a loader never ends. */
  hungLoaders(ops: number): Errand[] {
    const { random, world, habits } = this;
    const seat = this.seat();
    const gapMs = world.stormMs / ops;
    return Array.from({ length: ops }, (_, index) => {
      const usual = this.call(seat, HOT_KEY, false, 'getOrSet');
      const call: PlannedCall = {
        ...usual,
        seat,
        key: HOT_KEY,
        loader: random.pick(['hangs', 'returns', 'finds-nothing', 'throws'] as const),
        ttlMs: habits.allCritical === 'writes' ? undefined : gapMs,
        timeoutMs: gapMs * random.between(1.5, 8),
      };
      return { atMs: index * gapMs, isCalm: false, calls: [call] };
    });
  }

  /** Many keys are written together with one time to live, and read around the time that it ends. */
  massExpiry(ops: number): Errand[] {
    const { random, world } = this;
    const keys = Array.from({ length: Math.ceil(ops / 2) }, (_, index) => `e${index + 1}`);
    const ttlMs = random.between(0.2, 1) * world.config.lease;
    const writtenMs = random.between(0, world.stormMs - 1.5 * ttlMs);
    const errand = (atMs: number, method: UsualMethod, key: string): Errand => {
      const call = { ...this.call(this.seat(), key, false, method), key, ttlMs };
      return { atMs, isCalm: false, calls: [{ ...call, ifVersion: undefined }] };
    };
    const readMs = (): number => writtenMs + ttlMs * random.between(0.8, 1.4);
    return [
      ...keys.map((key) => errand(writtenMs, 'set', key)),
      ...keys.slice(0, ops - keys.length).map((key) => errand(readMs(), 'get', key)),
    ];
  }

  private call(
    usualSeat: number,
    usualKey: string,
    isCalm: boolean,
    method = this.random.weighted(this.habits.mix),
  ): PlannedCall {
    const { random, habits } = this;
    const has = (option: Option): boolean => random.chance(habits.shares[option]);
    const mayFail = (option: Option): boolean => !isCalm && has(option);
    const reads = method !== 'set' && method !== 'delete';
    const writes = !reads || method === 'getOrSet';
    const number = ++this.lastValue;
    return {
      method,
      seat: random.chance(0.8) ? usualSeat : this.seat(),
      key: random.chance(0.8) ? usualKey : this.key(),
      moreKeys: method === 'getMany' ? [this.key(), this.key()] : [],
      value: this.value(number),
      loader: random.chance(0.9) ? 'returns' : random.pick(['finds-nothing', 'throws'] as const),
      lastsMs: method === 'watch' ? this.spanMs(20) : this.spanMs(isCalm ? 0.25 : 2),
      critical: (reads && has('criticalRead')) || (writes && has('criticalWrite')),
      onSilence: mayFail('onSilence') ? 'abort' : 'wait',
      ttlMs: has('ttl') ? this.spanMs(2) : undefined,
      ifVersion: has('ifVersion') ? random.pick(['absent', 'last-seen', 'last-seen']) : undefined,
      afterSeat: has('after') ? this.seat() : undefined,
      timeoutMs: mayFail('timeout') ? this.spanMs(1) : undefined,
      abortAfterMs: mayFail('signal') ? this.spanMs(1) : undefined,
    };
  }

  private value(number: number): unknown {
    const [share, mostBytes] = this.world.tightLimits ? [0.3, LARGE_VALUE_BYTES] : [0.1, 200];
    if (!this.random.chance(share)) return number;
    return { number, padding: '.'.repeat(this.random.int(0, mostBytes)) };
  }

  /** On the scale of a round trip, or of a lease. */
  private spanMs(mostTerms: number): number {
    const { hopMs, config } = this.world;
    const mostMs = this.random.pick([8 * hopMs.max, mostTerms * config.lease]);
    return this.random.between(0.01, 1) * mostMs;
  }

  private key(): string {
    const { keys } = this.habits;
    return keys[this.random.skewed(keys.length)] as string;
  }

  private seat(): number {
    return this.random.int(0, this.world.seats - 1);
  }
}
