import { cacheRole } from '../roles/cache/cache-role.ts';
import type { CacheSettings } from '../roles/cache/cache.ts';
import { NO_SLOT } from '../roles/cache/shelf/shelf.ts';
import type { Environment } from './environment.ts';
import { Node } from './node.ts';
import { pageOf, type HeldItem, type Page } from './page.ts';

export class CacheNode extends Node {
  readonly parents: readonly string[];
  private readonly level: CacheSettings['level'];

  /** A cache that the config does not list is an embedded L2, whatever its parent. */
  constructor(id: string, environment: Environment, home: string) {
    super(id, environment);
    this.parents = home === 'db' ? [home] : [home, 'db'];
    this.level = home === 'db' && !this.isEmbedded ? 'l1' : 'l2';
  }

  page(cursor: string | undefined): Promise<Page> {
    return Promise.resolve(pageOf(this.copiesAfter(Number(cursor ?? 0))));
  }

  everything(): Promise<HeldItem[]> {
    return Promise.resolve(Array.from(this.copiesAfter(0), ([, item]) => item));
  }

  /** The copies held of these keys. Looking does not count as a use. */
  find(keys: readonly string[]): Page {
    return pageOf(this.copiesOf(keys));
  }

  protected launch(): Promise<void> {
    const { config, network } = this.environment;
    const { parents, level, isEmbedded } = this;
    const settings = { termMs: config.lease, limits: config.cache, parents, level, isEmbedded };
    this.run(cacheRole({ ...settings, incarnation: network.uniqueId() }));
    return Promise.resolve();
  }

  private copiesAfter(slot: number): Iterable<[slot: number, item: HeldItem]> {
    return this.host.view?.replica?.entries.scan(slot, this.host.clock.now()) ?? [];
  }

  private *copiesOf(keys: readonly string[]): Generator<[key: string, item: HeldItem]> {
    const entries = this.host.view?.replica?.entries;
    for (const key of keys) {
      const slot = entries?.find(key) ?? NO_SLOT;
      if (!entries || slot === NO_SLOT) continue;
      yield [key, { key, value: entries.value(slot), version: entries.version(slot) }];
    }
  }

  private get isEmbedded(): boolean {
    return !Object.hasOwn(this.environment.config.nodes, this.id);
  }
}
