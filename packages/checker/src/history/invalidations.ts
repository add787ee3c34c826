import { countLeading, getOrCreate } from '../collections.ts';
import type { Covers } from '../lines.ts';
import { NO_SCOPES, scopesNamedBy, type Scope } from './scopes.ts';
import { asWritten, type Revision } from './timeline.ts';

/** Its `scopes` are those that it names. It is in no key's timeline, but its deletions are. */
export interface Invalidation extends Revision {
  readonly deletedKeys: string[];
  /** Set for a restore, which may name scopes too. */
  readonly restoredTo?: number;
}

export function invalidationOf(commit: Revision, covers: Covers | undefined): Invalidation {
  return { ...commit, scopes: scopesNamedBy(covers), deletedKeys: [] };
}

/**
 * Replays commits in order of version, and puts in place of each invalidation a deletion of every
 * value that it covers. A value is deleted once at most, so this takes linear time.
 *
 * A restore is a plain write of each key that has changed since its backup, back to what the backup
 * has. So the order of writes stays one line, and every guarantee goes on applying to it.
 */
export function withDeletions(commits: readonly Revision[]): Revision[] {
  const revisions: Revision[] = [];
  const scopesByKey = new Map<string, readonly Scope[]>();
  const keysByScope = new Map<Scope, Set<string>>();
  const hasRestores = commits.some((commit) => 'restoredTo' in commit);
  const pastByKey = new Map<string, Revision[]>();
  const apply = (revision: Revision): void => {
    const { key, scopes } = revision;
    revisions.push(revision);
    if (hasRestores) getOrCreate(pastByKey, key, () => []).push(revision);
    for (const scope of scopesByKey.get(key) ?? NO_SCOPES) keysByScope.get(scope)?.delete(key);
    for (const scope of scopes) getOrCreate(keysByScope, scope, () => new Set()).add(key);
    if (scopes.length > 0) scopesByKey.set(key, scopes);
    else scopesByKey.delete(key);
  };

  for (const commit of commits) {
    if (!isInvalidation(commit)) {
      apply(commit);
      continue;
    }
    const { deletedKeys, restoredTo, ...deletion } = commit;
    if (restoredTo !== undefined) {
      for (const [key, past] of pastByKey) {
        const count = countLeading(past, ({ version }) => version <= restoredTo);
        if (count < past.length) apply(putBack(past[count - 1], { ...deletion, key }));
      }
    }
    for (const scope of commit.scopes) {
      for (const key of keysByScope.get(scope) ?? []) {
        deletedKeys.push(key);
        apply({ ...deletion, key, scopes: NO_SCOPES });
      }
    }
  }
  return revisions;
}

function putBack(kept: Revision | undefined, restore: Revision): Revision {
  if (kept?.value === undefined || kept.scopes.some((scope) => restore.scopes.includes(scope))) {
    return { ...restore, scopes: NO_SCOPES };
  }
  const { value, ttl, scopes, writer } = kept;
  return { ...restore, value, ttl, scopes, writer, original: asWritten(kept) };
}

export function isInvalidation(commit: Revision): commit is Invalidation {
  return 'deletedKeys' in commit;
}
