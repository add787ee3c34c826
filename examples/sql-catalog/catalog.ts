// Caches reads of an existing table. Nothing here invalidates: the table's triggers do.
import type { Cache } from '@cachetree/core';
import type { Pool } from 'pg';

export interface Product {
  readonly id: number;
  readonly category: string;
  readonly name: string;
  readonly cents: number;
}

const PAGE_SIZE = 2;

export class Catalog {
  /** How many reads reached the table. */
  queries = 0;

  constructor(
    private readonly cache: Cache,
    private readonly pool: Pool,
  ) {}

  /** A missing row is cached as `null`, and goes when the row is inserted. */
  product(id: number): Promise<Product | null> {
    const load = async (): Promise<Product | null> =>
      (await this.select('id = $1', [id]))[0] ?? null;
    return this.cache.getOrSet(`product:${id}`, load, { tags: [`demo_products.id:${id}`] });
  }

  /** Any row that enters or leaves a category can shift all its pages, so they share its tag. */
  page(category: string, page: number): Promise<Product[]> {
    const load = (): Promise<Product[]> =>
      this.select(`category = $1 ORDER BY cents, id LIMIT ${PAGE_SIZE} OFFSET $2`, [
        category,
        (page - 1) * PAGE_SIZE,
      ]);
    return this.cache.getOrSet(`page:${page}:${category}`, load, {
      tags: [`demo_products.category:${category}`],
    });
  }

  private async select(condition: string, values: unknown[]): Promise<Product[]> {
    this.queries++;
    const text = `SELECT id, category, name, cents FROM demo_products WHERE ${condition}`;
    return (await this.pool.query<Product>(text, values)).rows;
  }
}
