// A `getOrSet` can return a value that was never stored, and so has no version to be judged by.
// What counts is when its loader began.
import type { Findings, Proof } from '../findings.ts';
import type { History, Load } from '../history/history.ts';
import type { Invalidation } from '../history/invalidations.ts';
import { Soonest, type Scope } from '../history/scopes.ts';
import type { Revision } from '../history/timeline.ts';
import { describeLoad, ms } from '../text.ts';

/** Where a value came from. */
export interface Origin {
  /** The loader had begun by this time. */
  readonly loaderStart: number;
  readonly scopes: readonly Scope[];
  readonly proof: Proof;
}

/** A value written with no position to be unchanged since is taken as new, so it has no origin. */
export function originOfStored({ writer, scopes, proof }: Revision): Origin | undefined {
  if (writer?.line.unchangedSince === undefined) return undefined;
  const { start, loaderStart = start } = writer.line;
  return { loaderStart, scopes, proof: [writer, proof] };
}

export function originOfLoaded({ line }: Load, history: History): Origin | undefined {
  const { key, version, loaderStart } = line;
  if (loaderStart !== undefined) return { loaderStart, scopes: history.scopes.of(line), proof: [] };
  const stored = version === undefined ? undefined : history.timeline(key).find(version);
  return stored && originOfStored(stored);
}

interface Rule {
  loads: readonly Load[];
  invalidations: readonly Invalidation[];
  /** The invalidation binds the calls that begin after this. */
  bindsFrom: (invalidation: Invalidation) => number;
  /** Completes "... before", as in "a critical invalidation". */
  named: string;
}

/** No `getOrSet` after an invalidation returns a covered value from a loader that began before it. */
export function checkLoaders(history: History, findings: Findings, rule: Rule): void {
  const { loads, invalidations, bindsFrom, named } = rule;
  const soonest = new Soonest(
    invalidations,
    (i) => i.scopes,
    (i) => i.notBefore,
    bindsFrom,
  );
  for (const load of loads) {
    const origin = originOfLoaded(load, history);
    if (!origin || !soonest.has(origin.scopes)) continue;
    findings.judged++;
    const missed = soonest.after(origin.scopes, origin.loaderStart);
    if (!missed || bindsFrom(missed) >= load.line.start) continue;
    findings.violation(
      load.line.key,
      `${describeLoad(load.line)} from a loader that began ` +
        `${ms(missed.notBefore - origin.loaderStart)} before ${named} that covers it ` +
        `(version ${missed.version}), though the call began after that`,
      [load, ...origin.proof, missed.proof, missed.writer],
    );
  }
}
