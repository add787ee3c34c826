import type { ChildLink } from './child-link.ts';

/** Which clients want which keys' updates. It is apart from the entries, so eviction ends none. */
export class Watchers {
  private readonly byKey = new Map<string, Set<ChildLink>>();

  add(link: ChildLink, key: string): void {
    link.watched.add(key);
    this.byKey.set(key, (this.byKey.get(key) ?? new Set<ChildLink>()).add(link));
  }

  remove(link: ChildLink, key: string): void {
    link.watched.delete(key);
    const links = this.byKey.get(key);
    if (links?.delete(link) && links.size === 0) this.byKey.delete(key);
  }

  removeAll(link: ChildLink): void {
    for (const key of link.watched) this.remove(link, key);
  }

  of(key: string): ReadonlySet<ChildLink> | undefined {
    return this.byKey.size > 0 ? this.byKey.get(key) : undefined;
  }
}
