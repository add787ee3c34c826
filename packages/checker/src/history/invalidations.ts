import { getOrCreate } from '../collections.ts';
import type { Covers } from '../lines.ts';
import { NO_SCOPES, scopesNamedBy, type Scope } from './scopes.ts';
import type { Revision } from './timeline.ts';

/** Its `scopes` are those that it names. It is in no key's timeline, but its deletions are. */
export interface Invalidation extends Revision {
  readonly deletedKeys: string[];
}

export function invalidationOf(commit: Revision, covers: Covers | undefined): Invalidation {
  return { ...commit, scopes: scopesNamedBy(covers), deletedKeys: [] };
}

/**
 * Replays commits in order of version, and puts in place of each invalidation a deletion of every
 * value that it covers. A value is deleted once at most, so this takes linear time.
 */
export function withDeletions(commits: readonly Revision[]): Revision[] {
  const revisions: Revision[] = [];
  const scopesByKey = new Map<string, readonly Scope[]>();
  const keysByScope = new Map<Scope, Set<string>>();
  const apply = (revision: Revision): void => {
    const { key, scopes } = revision;
    revisions.push(revision);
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
    const { deletedKeys, ...deletion } = commit;
    for (const scope of commit.scopes) {
      for (const key of keysByScope.get(scope) ?? []) {
        deletedKeys.push(key);
        apply({ ...deletion, key, scopes: NO_SCOPES });
      }
    }
  }
  return revisions;
}

export function isInvalidation(commit: Revision): commit is Invalidation {
  return 'deletedKeys' in commit;
}
