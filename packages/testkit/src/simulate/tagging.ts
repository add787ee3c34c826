import { Random } from '@cachetree/core/internal';
import type { Namespace } from '../harness/namespaces.ts';
import type { Errand, Method, PlannedCall, Workload } from './workload.ts';
import type { World } from './world.ts';

/** Somebody's SQL transaction. It takes its outbox id as it begins. */
export interface PlannedTransaction {
  readonly beginsMs: number;
  /** Missing if it rolls back. */
  readonly commitsMs: number | undefined;
  readonly tags: readonly string[];
}

export interface TaggedWorkload {
  readonly errands: readonly Errand[];
  readonly transactions: readonly PlannedTransaction[];
}

/** `ab` begins as `a` does, and must not be taken for a part of it. */
export const NAMESPACES: readonly Namespace[] = [[], ['a'], ['a', 'b'], ['ab']];

const SHARED_TAGS = ['t', 'u', 'group:x:1', 'group:x:2', 'group:y:1'];
const WILDCARDS = ['row:*', 'group:*', 'group:x:*'];
/** The calls that `Tagger` may turn into others. Loads and watches are too few to spare. */
const REPLACEABLE: readonly Method[] = ['get', 'getEntry', 'set', 'delete'];

/**
 * Gives a workload's calls tags and namespaces, turns some into invalidations, and adds outside
 * transactions. It draws from a stream of its own, so the calls keep their times, seats and keys.
 */
export function drawTagging(world: World, workload: Workload): TaggedWorkload {
  if (!world.hasTags) return { errands: workload.errands, transactions: [] };
  const tagger = new Tagger(new Random(world.seed, 'tags'), world, workload);
  const errands = workload.errands.map((errand) => tagger.errand(errand));
  // A drain is a plain write.
  const hasSql = world.hasOutbox && workload.allCritical !== 'writes';
  return { errands, transactions: hasSql ? tagger.transactions(errands) : [] };
}

/**
 * A client's invalidations keep their order with its other writes, so each can cost it a round of
 * votes and a commit. This is the share of its calls that takes a third of its time so. With more,
 * a storm would leave a queue that outlasts the timeouts of the calm.
 */
function bearableShare(
  { hopMs, storeLatencyMs, stormMs, seats }: World,
  errands: readonly Errand[],
): number {
  const callsPerSeat = errands.reduce((sum, { calls }) => sum + calls.length, 0) / seats;
  return stormMs / 3 / (4 * (hopMs.max + storeLatencyMs)) / callsPerSeat;
}

class Tagger {
  /** The share of calls that have each. As in `drawHabits`, each seed leaves some out. */
  private readonly shares;
  private readonly isAllCritical: boolean;
  private readonly replacements: Partial<Record<Method | 'none', number>>;

  constructor(
    private readonly random: Random,
    private readonly world: World,
    { allCritical, errands }: Workload,
  ) {
    this.isAllCritical = allCritical !== undefined;
    const sometimes = (share: number): number => random.pick([0, share / 4, share]);
    this.shares = {
      tags: random.pick([0.3, 0.7, 1]),
      shared: sometimes(1),
      wildcard: sometimes(0.5),
      namespace: sometimes(0.8),
      since: sometimes(0.6),
      critical: allCritical === 'writes' ? 1 : random.pick([0, 0.2, 0.6, 1]),
      transaction: random.pick([0.01, 0.05, 0.2]),
    };
    const [invalidate, clear] = [random.pick([0, 2, 6, 15]), sometimes(2)];
    const sync = world.hasOutbox ? sometimes(8) : 0;
    const scale = Math.min(1, (100 * bearableShare(world, errands)) / (invalidate + clear + sync));
    this.replacements = {
      none: 100,
      getOrSet: random.pick([0, 20, 100]),
      keys: sometimes(3),
      invalidate: scale * invalidate,
      clear: scale * clear,
      sync: scale * sync,
    };
  }

  errand(errand: Errand): Errand {
    const namespace = this.has('namespace') ? this.random.pick(NAMESPACES) : [];
    return { ...errand, calls: errand.calls.map((call) => this.call({ ...call, namespace })) };
  }

  /** Each commits close to an errand on its key, and some in a crowd that makes a backlog. */
  transactions(errands: readonly Errand[]): PlannedTransaction[] {
    const { random, world } = this;
    const spanMs = (): number =>
      random.next() * random.pick([4 * world.hopMs.max, world.config.lease]);
    return errands.flatMap(({ atMs, calls: [first] }) => {
      if (!first || !this.has('transaction')) return [];
      return Array.from({ length: random.chance(0.1) ? random.int(2, 12) : 1 }, () => ({
        beginsMs: Math.max(0, atMs - spanMs()),
        commitsMs: random.chance(0.9) ? atMs + random.gap(4 * world.hopMs.max) : undefined,
        tags: this.tagsToInvalidate(first.key),
      }));
    });
  }

  private call(planned: PlannedCall): PlannedCall {
    const { random } = this;
    const drawn = REPLACEABLE.includes(planned.method) && random.weighted(this.replacements);
    const method = drawn && drawn !== 'none' ? drawn : planned.method;
    const call = { ...planned, method };
    switch (method) {
      case 'invalidate':
        return { ...call, critical: this.has('critical'), tags: this.tagsToInvalidate(call.key) };
      case 'clear':
      case 'sync':
        return { ...call, critical: this.has('critical') };
      case 'keys':
        return { ...call, key: random.pick(['', '', 'k', call.key]) };
      case 'getOrSet':
        return { ...this.tagged(call), critical: call.critical || this.isAllCritical };
      case 'set':
        return { ...this.tagged(call), hasSince: !call.ifVersion && this.has('since') };
      default:
        return call;
    }
  }

  private tagged(call: PlannedCall): PlannedCall {
    if (!this.has('tags')) return call;
    const { random } = this;
    const tags = new Set(random.chance(0.8) ? [`row:${call.key}`] : []);
    while (tags.size === 0 || (tags.size < 3 && this.has('shared') && random.chance(0.6))) {
      tags.add(random.pick(SHARED_TAGS));
    }
    return { ...call, tags: [...tags], hasTagFunction: random.chance(0.3) };
  }

  private tagsToInvalidate(key: string): string[] {
    const { random } = this;
    const one = (): string => {
      if (this.has('wildcard')) return random.pick(WILDCARDS);
      return this.has('shared') && random.chance(0.5) ? random.pick(SHARED_TAGS) : `row:${key}`;
    };
    return [...new Set(Array.from({ length: random.pick([1, 1, 1, 3]) }, one))];
  }

  private has(feature: keyof Tagger['shares']): boolean {
    return this.random.chance(this.shares[feature]);
  }
}
