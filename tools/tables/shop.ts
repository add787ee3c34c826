import type { Cache, LoadOptions } from '@cachetree/core';
import type { Pool } from 'pg';

export const ROWS = 1000;
/** In place of a row's id: the sum over all rows. */
export const TOTAL = 0;

/** `changes` only rises, so of two values of a row, or of the total, the lower is the older. */
export const CREATE_TABLE = `
  CREATE TABLE items (id int PRIMARY KEY, changes int NOT NULL);
  INSERT INTO items SELECT generate_series(1, ${ROWS}), 0`;

/** An application that caches the table. */
export class Shop {
  constructor(
    readonly cache: Cache,
    private readonly pool: Pool,
  ) {}

  async fromTable(id: number): Promise<number> {
    const { rows } = await (id === TOTAL
      ? this.pool.query('SELECT sum(changes)::int AS changes FROM items')
      : this.pool.query('SELECT changes FROM items WHERE id = $1', [id]));
    return rows[0].changes;
  }

  /** By id, from one snapshot. */
  async allFromTable(): Promise<number[]> {
    const { rows } = await this.pool.query(
      'SELECT sum(changes)::int || array_agg(changes ORDER BY id) AS changes FROM items',
    );
    return rows[0].changes;
  }

  /** `dawdle` holds the loader up after it has read the table. */
  async read(
    id: number,
    options: LoadOptions = {},
    dawdle?: () => Promise<void>,
  ): Promise<{ changes: number; wasLoaded: boolean }> {
    let wasLoaded = false;
    const load = async (): Promise<number> => {
      wasLoaded = true;
      const changes = await this.fromTable(id);
      await dawdle?.();
      return changes;
    };
    const tags = [id === TOTAL ? 'items' : `items.id:${id}`];
    return {
      changes: await this.cache.getOrSet(`item:${id}`, load, { ...options, tags }),
      wasLoaded,
    };
  }
}
