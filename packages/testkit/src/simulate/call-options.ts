import { Random } from '@cachetree/core/internal';
import { HOT_KEY, type Errand, type Method, type PlannedCall, type Workload } from './workload.ts';
import type { World } from './world.ts';

const READS: readonly Method[] = ['get', 'getEntry', 'getMany', 'getOrSet'];

/** Gives calls `fallback`, `exclusive`, `refreshAhead` and `maxStale`, from a stream of their own. */
export function drawOptions(
  { seed, config, availability }: World,
  { allCritical }: Workload,
  errands: readonly Errand[],
): readonly Errand[] {
  if (!availability.hasOptions) return errands;
  const random = new Random(seed, 'options');
  const sometimes = (): number => random.pick([0, 0.3, 0.9, 0.9]);
  const shares = {
    load: random.pick([0, 0.2, 0.5]),
    fallback: sometimes(),
    exclusive: sometimes(),
    // An expiry is a plain write.
    refresh: allCritical === 'writes' ? 0 : sometimes(),
    maxStale: sometimes(),
  };
  const has = (name: keyof typeof shares): boolean => random.chance(shares[name]);
  const termsMs = (): number => random.between(0.05, random.pick([0.5, 3])) * config.lease;

  const withOptions = (planned: PlannedCall): PlannedCall => {
    if (!READS.includes(planned.method)) return planned;
    const maxStaleMs = has('maxStale') ? termsMs() : undefined;
    if (planned.method !== 'getOrSet' && !(planned.method === 'get' && has('load'))) {
      return { ...planned, maxStaleMs };
    }
    const ttlMs = has('refresh') ? (planned.ttlMs ?? termsMs()) : undefined;
    return {
      ...planned,
      method: 'getOrSet',
      critical: planned.critical || allCritical !== undefined,
      maxStaleMs,
      // With it, a caller waits for as long as the loader takes, and those of this key may hang.
      fallback: has('fallback') && planned.key !== HOT_KEY,
      exclusive: has('exclusive'),
      ttlMs: ttlMs ?? planned.ttlMs,
      refreshAheadMs: ttlMs && ttlMs * random.between(0.3, 1),
    };
  };
  return errands.map((errand) => ({ ...errand, calls: errand.calls.map(withOptions) }));
}
