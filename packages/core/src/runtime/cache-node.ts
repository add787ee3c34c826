import { cacheRole } from '../roles/cache/cache-role.ts';
import type { CacheSettings } from '../roles/cache/cache.ts';
import { NO_SLOT } from '../roles/cache/shelf/shelf.ts';
import type { Environment } from './environment.ts';
import { Node, type HeldItem, type Page } from './node.ts';

export class CacheNode extends Node {
  readonly parents: readonly string[];
  private readonly level: CacheSettings['level'];

  /** A cache that the config does not list is an embedded L2, whatever its parent. */
  constructor(id: string, environment: Environment, home: string) {
    super(id, environment);
    this.parents = home === 'db' ? [home] : [home, 'db'];
    this.level = home === 'db' && !this.isEmbedded ? 'l1' : 'l2';
  }

  page(cursor: string | undefined, limit: number): Promise<Page> {
    const entries = this.host.view?.replica?.entries;
    const items: HeldItem[] = [];
    for (const [slot, item] of entries?.scan(Number(cursor ?? 0), this.host.clock.now()) ?? []) {
      if (items.push(item) === limit) return Promise.resolve({ items, cursor: String(slot) });
    }
    return Promise.resolve({ items });
  }

  /** The copies held of these keys. Looking does not count as a use. */
  find(keys: readonly string[]): HeldItem[] {
    const entries = this.host.view?.replica?.entries;
    return keys.flatMap((key) => {
      const slot = entries?.find(key) ?? NO_SLOT;
      if (!entries || slot === NO_SLOT) return [];
      return { key, value: entries.value(slot), version: entries.version(slot) };
    });
  }

  protected launch(): Promise<void> {
    const { config, network } = this.environment;
    const { parents, level, isEmbedded } = this;
    const settings = { termMs: config.lease, limits: config.cache, parents, level, isEmbedded };
    this.run(cacheRole({ ...settings, incarnation: network.uniqueId() }));
    return Promise.resolve();
  }

  private get isEmbedded(): boolean {
    return !Object.hasOwn(this.environment.config.nodes, this.id);
  }
}
