/**
 * A scope is what an invalidation names. It is text, and a stored format:
 *
 *   `TAG`             the values with that tag, which is never empty and holds no NUL
 *   `START:*`         those with a tag that begins with `START:`
 *   (empty)           those with any tag
 *   NUL + a prefix    those of a namespace, or with no prefix, all
 *
 * A value is in few scopes, and `scopesOf` lists them. So whether an invalidation covers it is
 * always a matter of looking up equal text.
 */
export type Scope = string;

export const NO_TAGS: readonly string[] = Object.freeze([]);
export const ANY_TAG: Scope = '';
export const EVERYTHING: Scope = '\0';

/** Of the colons in a tag, and of namespaces inside each other. It keeps `scopesOf` short. */
export const DEEPEST = 8;

/** A namespace's keys begin with its name between these two. This is a stored format. */
export const [NAMESPACE_START, NAMESPACE_END] = ['\x1e', '\x1f'] as const;

export function scopesOf(key: string, tags: readonly string[]): Scope[] {
  const scopes = [EVERYTHING];
  for (let end = 0; key[end] === NAMESPACE_START && scopes.length <= DEEPEST;) {
    end = key.indexOf(NAMESPACE_END, end) + 1;
    if (end === 0) break;
    scopes.push(scopeOfKeys(key.slice(0, end)));
  }
  if (tags.length > 0) scopes.push(ANY_TAG);
  for (const tag of tags) scopes.push(tag, ...wildcardsOver(tag));
  return scopes;
}

/** A wildcard that is deeper than `scopesOf` goes is widened, so that it still covers its tags. */
export function scopeOfTag(tag: string): Scope {
  return tag.endsWith(':*') ? (wildcardsOver(tag).at(-1) as Scope) : tag;
}

export function scopeOfKeys(prefix: string): Scope {
  return EVERYTHING + prefix;
}

/** What the keys in a scope are known to begin with. */
export function keyPrefixOf(scope: Scope): string {
  return scope.startsWith(EVERYTHING) ? scope.slice(EVERYTHING.length) : '';
}

export function isOneTag(scope: Scope): boolean {
  return scope !== ANY_TAG && !scope.startsWith(EVERYTHING) && !scope.endsWith(':*');
}

function wildcardsOver(tag: string): Scope[] {
  const wildcards: Scope[] = [];
  for (let end = 0; wildcards.length < DEEPEST && (end = tag.indexOf(':', end) + 1) > 0;) {
    wildcards.push(`${tag.slice(0, end)}*`);
  }
  return wildcards;
}
