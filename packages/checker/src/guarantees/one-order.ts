import type { History } from '../history/history.ts';
import { isInvalidation } from '../history/invalidations.ts';
import type { Revision } from '../history/timeline.ts';
import type { Findings } from '../findings.ts';
import { quote } from '../text.ts';
import { isPresentBeforehand } from '../values.ts';

/** A write gets a version above everything committed so far, whatever the key. */
export function checkOneOrder(history: History, findings: Findings): void {
  let latest: Revision | undefined;
  for (const revision of [...history.revisions, ...history.invalidations].sort(
    (a, b) => a.version - b.version,
  )) {
    if (latest && latest.version < revision.version && latest.notBefore > revision.visibleBy) {
      findings.violation(
        latest.key,
        `${describe(latest)} was committed after ${describe(revision)}, but versions only rise`,
        [revision.writer, revision.proof, latest.writer, latest.proof],
      );
    }
    // Items present beforehand are in no order among themselves.
    const line = revision.proof?.line;
    if (line?.type === 'commit' && isPresentBeforehand(line)) continue;
    if (!latest || revision.notBefore > latest.notBefore) latest = revision;
  }
}

function describe(revision: Revision): string {
  const { version, key, proof } = revision;
  if (proof?.line.type === 'commit' && proof.line.restoredTo !== undefined) {
    return `version ${version} (a restore)`;
  }
  return `version ${version} ${isInvalidation(revision) ? '(an invalidation)' : `of ${quote(key)}`}`;
}
