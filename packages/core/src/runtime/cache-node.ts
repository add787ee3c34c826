import type { Observable } from 'rxjs';
import { standbysOf } from '../config/topology.ts';
import { cacheRole, type CacheSettings } from '../roles/cache/cache-role.ts';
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

  protected live(): Observable<never> {
    const { config, network } = this.environment;
    const { parents, level, isEmbedded } = this;
    const settings = { termMs: config.lease, limits: config.cache, parents, level, isEmbedded };
    const role = cacheRole({
      ...settings,
      standbys: standbysOf(config),
      incarnation: network.uniqueId(),
    });
    return this.host.run(role, { send: (batch) => this.send(batch) });
  }

  private copiesAfter(slot: number): Iterable<[slot: number, item: HeldItem]> {
    return this.host.view?.copies?.scan(slot, this.host.clock.now()) ?? [];
  }

  private *copiesOf(keys: readonly string[]): Generator<[key: string, item: HeldItem]> {
    for (const key of keys) {
      const item = this.host.view?.copies?.peek(key);
      if (item) yield [key, item];
    }
  }

  private get isEmbedded(): boolean {
    return !Object.hasOwn(this.environment.config.nodes, this.id);
  }
}
