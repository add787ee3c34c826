// A `getOrSet` can return a value that was never stored, and so has no version to be judged by.
// What counts is when its loader began.
import type { Findings, Proof } from '../findings.ts';
import type { History, Load } from '../history/history.ts';
import type { Invalidation } from '../history/invalidations.ts';
import { Soonest, type Scope } from '../history/scopes.ts';
import type { Revision } from '../history/timeline.ts';
import { describeCall, describeLoad, ms } from '../text.ts';

/** Where a value came from. */
export interface Origin {
  /** The loader had begun by this time. */
  readonly loaderStart: number;
  readonly scopes: readonly Scope[];
  readonly proof: Proof;
}

/** A value written with no position to be unchanged since is taken as new, so it has no origin. */
export function originOfStored({ writer, scopes, proof }: Revision): Origin | undefined {
  if (!writer || (writer.line.unchangedSince === undefined && !writer.line.loaded))
    return undefined;
  const { start, loaderStart = start } = writer.line;
  return { loaderStart, scopes, proof: [writer, proof] };
}

export function originOfLoaded({ line }: Load, history: History): Origin | undefined {
  const { key, version, loaderStart } = line;
  if (loaderStart !== undefined) return { loaderStart, scopes: history.scopes.of(line), proof: [] };
  const stored = version === undefined ? undefined : history.timeline(key).find(version);
  return stored && originOfStored(stored);
}

/**
 * A loaded value, a refresh's too, is not stored over a change that came while its loader ran. This
 * goes by time, and so does not trust the position that the write names.
 */
export function checkStoredLoads(history: History, findings: Findings): void {
  const invalidations = new Soonest(
    history.invalidations,
    (i) => i.scopes,
    (i) => i.notBefore,
    (i) => i.version,
  );
  for (const stored of history.revisions) {
    const { writer, previous } = stored;
    const loaderStart = writer?.line.loaded ? writer.line.loaderStart : undefined;
    if (!writer || loaderStart === undefined || stored.original) continue;
    const missed = [previous, invalidations.after(stored.scopes, loaderStart)].find(
      (change) => change && change.notBefore > loaderStart && change.version < stored.version,
    );
    // One that is above the write's own condition has been reported.
    if (!missed || missed.version > (writer.line.unchangedSince ?? Infinity)) continue;
    findings.violation(
      stored.key,
      `${describeCall(writer.line)} stored a loaded value after version ${missed.version}, which ` +
        `changed its key or tags ${ms(missed.notBefore - loaderStart)} after its loader began`,
      [writer, missed.proof, stored.proof],
    );
  }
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
    // A restore brought the value back from before that invalidation.
    const loss = load.line.version !== undefined && history.restoreThatLost(missed.version);
    if (loss && loss.visibleBy < load.line.end) continue;
    findings.violation(
      load.line.key,
      `${describeLoad(load.line)} from a loader that began ` +
        `${ms(missed.notBefore - origin.loaderStart)} before ${named} that covers it ` +
        `(version ${missed.version}), though the call began after that`,
      [load, ...origin.proof, missed.proof, missed.writer],
    );
  }
}
