// Changes a table by plain SQL, as another service would, and reads it through the cache.
//
//     STORE_URL=postgres://USER:PASSWORD@HOST/DATABASE tsx demo.ts
import { setTimeout as sleep } from 'node:timers/promises';
import { parseConfig, startTree } from '@cachetree/core';
import { postgres } from '@cachetree/store-postgres';
import { memory } from '@cachetree/transport-memory';
import pg from 'pg';
import { Catalog } from './catalog.ts';

const store = process.env.STORE_URL;
if (!store) {
  console.error('Set STORE_URL to a PostgreSQL database that the demo may write to.');
  process.exit(2);
}

const config = parseConfig({ store, lease: '2s' });
const tree = await startTree(config, { plugins: [memory(), postgres()] });
const cache = await tree.connect({ embed: true });
const pool = new pg.Pool({ connectionString: store });
const catalog = new Catalog(cache, pool);

async function show(when: string): Promise<void> {
  const before = catalog.queries;
  const product = await catalog.product(1);
  const pages = [catalog.page('tea', 1), catalog.page('tea', 2), catalog.page('coffee', 1)];
  const names = (await Promise.all(pages)).map((page) => page.map(({ name }) => name).join(' '));
  const queries = catalog.queries - before;
  console.log(
    `${when}: ${product?.name} ${product?.cents}; ${names.join(' | ')}; ${queries} queries`,
  );
}

await pool.query(`
  CREATE TABLE demo_products (id int PRIMARY KEY, category text, name text, cents int);
  INSERT INTO demo_products VALUES (1, 'tea', 'assam', 400), (2, 'tea', 'sencha', 500),
    (3, 'tea', 'oolong', 600), (4, 'coffee', 'mocha', 700)`);
try {
  // Or once, from a shell: cachetree track demo_products id category
  await pool.query(`SELECT cachetree_track('demo_products', 'id', 'category')`);
  await cache.sync();
  await show('at first');
  await show('again');

  await pool.query('UPDATE demo_products SET cents = 900 WHERE id = 1');
  await cache.sync();
  await show('after a new price and sync()');

  await pool.query(`INSERT INTO demo_products VALUES (5, 'coffee', 'java', 300)`);
  await sleep(config.lease);
  await show('a lease term after an insert');
} finally {
  await pool.query(`SELECT cachetree_untrack('demo_products'); DROP TABLE demo_products`);
  await Promise.all([pool.end(), tree.close()]);
}
