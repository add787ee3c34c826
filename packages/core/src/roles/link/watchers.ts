import { Groups } from '../../groups.ts';
import type { News } from '../../protocol/messages.ts';
import type { ChildLink } from './child-link.ts';

/** Which clients want which keys' updates. It is apart from the entries, so eviction ends none. */
export class Watchers {
  /** Those that watch anything. */
  readonly links = new Set<ChildLink>();
  private readonly byKey = new Groups<ChildLink>();

  add(link: ChildLink, key: string): void {
    link.watched.add(key);
    this.links.add(link);
    this.byKey.add(key, link);
  }

  remove(link: ChildLink, key: string): void {
    link.watched.delete(key);
    if (link.watched.size === 0) this.links.delete(link);
    this.byKey.remove(key, link);
  }

  removeAll(link: ChildLink): void {
    for (const key of link.watched) this.remove(link, key);
  }

  /** Only a client is sure to know the tags of what it watches, so each hears every invalidation. */
  of(news: News): ReadonlySet<ChildLink> | undefined {
    if (this.links.size === 0) return undefined;
    if (news.type === 'invalidation') return this.links;
    return news.type === 'update' ? this.byKey.of(news.key) : undefined;
  }
}
