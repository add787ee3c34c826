import assert from 'node:assert/strict';
import { cpSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { PostgresServer } from '../durability/rigs.ts';
import { eventually, Instance, Source } from './next-rig.ts';
import type { Shell } from './shell.ts';
import type { Tally } from './tally.ts';

const TAGGED = [
  { what: 'a static page', path: '/', tag: 'headline' },
  { what: 'a tagged fetch', path: '/price', tag: 'price' },
  { what: 'a "use cache" function', path: '/rating', tag: 'rating' },
];
const PATHS = [...TAGGED.map(({ path }) => path), '/offer'];

export function copyNextExample(user: Shell, checkout: string): void {
  const filter = (path: string): boolean => !['node_modules', '.next'].includes(basename(path));
  cpSync(join(checkout, 'examples/nextjs'), user.folder, { recursive: true, filter });
}

/** Expects the example, installed. It has a PostgreSQL of its own, because it stops that. */
export async function tryNext(tally: Tally, installed: Shell): Promise<void> {
  const [source, postgres, running] = [
    new Source(),
    await PostgresServer.create(),
    [] as Instance[],
  ];
  const user = installed.with({
    DATABASE_URL: postgres.url(),
    SOURCE_PORT: `${await source.listen()}`,
    NEXT_TELEMETRY_DISABLED: '1',
  });
  const start = async (): Promise<Instance> => {
    const instance = await Instance.start(user);
    running.push(instance);
    return instance;
  };
  const stopAll = (): Promise<unknown> => Promise.all(running.splice(0).map((it) => it.stop()));
  const build = async (): Promise<string> => {
    await user.run('npm', 'run', 'build');
    return readFileSync(join(user.folder, '.next/BUILD_ID'), 'utf8');
  };

  try {
    await postgres.stop();
    let buildId = '';
    source.missing = '/offer';
    const started =
      (await tally.check('next build needs no store', async () => (buildId = await build()))) &&
      (await tally.check(
        'an instance that starts with the store down renders every page',
        async () => {
          source.missing = undefined;
          await assertRendered(source, await start());
        },
      )) &&
      (await tally.check(
        'when the store is there, it and a second instance share them',
        async () => {
          await postgres.start();
          await start();
          for (const path of PATHS) await shared(path, running);
        },
      ));
    if (!started) return;

    const [a, b] = running as [Instance, Instance];
    await tryRevalidations(tally, source, a, b);
    await tally.check('a page of 2 MB is cached', async () => {
      await shared('/catalog', [a, b]);
      const response = await b.request('/catalog');
      assert.equal(response.headers.get('x-nextjs-cache'), 'HIT');
      assert.ok((await response.text()).includes('item 279999</pre>'), 'it is cut short');
    });
    await tally.check("a third instance serves what the others do, not the build's", async () => {
      const third = await start();
      for (const path of PATHS) {
        const current = await shared(path, [a, b]);
        assert.equal(await third.shown(path), current, path);
      }
    });
    await tally.check('no instance has logged an error, or failed to store an entry', () => {
      for (const { log } of running) assert.doesNotMatch(log, /error|⨯|failed|Warning: Next.js/i);
    });
    await tally.check('an outage costs no page, and no revalidation', async () => {
      const [kept, old] = [await shared('/rating', running), await shared('/price', running)];
      await postgres.stop();
      for (const instance of [a, b]) await eventually(() => assertRendered(source, instance));
      await a.post('/api/revalidate?tag=price');
      await eventually(() => assert.match(a.log, /revalidation of price is not stored yet/));
      await postgres.start();
      await eventually(async () => assertLater(await shared('/price', running), old, '/price'));
      assert.equal(await shared('/rating', running), kept);
    });
    await tally.check("a new build does not serve the old build's pages", async () => {
      for (const path of PATHS) await shared(path, running);
      assert.ok((await a.text('/')).includes(buildId), 'a page does not name its build');
      await stopAll();
      const [oldReads, newId] = [source.reads, await build()];
      const instance = await start();
      for (const path of PATHS) {
        assertLater(await shared(path, [instance]), oldReads, path);
        assert.ok((await instance.text(path)).includes(newId), path);
      }
    });
  } finally {
    await stopAll();
    await postgres.destroy();
  }
}

async function tryRevalidations(
  tally: Tally,
  source: Source,
  a: Instance,
  b: Instance,
): Promise<void> {
  /** A route handler answers before its revalidation is stored, so this waits for the change. */
  async function assertRenewed(path: string, request: string): Promise<void> {
    const all = async (): Promise<number[]> => Promise.all(PATHS.map((it) => shared(it, [a, b])));
    const [before, reads] = [await all(), source.reads];
    await a.post(request);
    await eventually(async () => assertLater(await b.shown(path), reads, path));
    const after = await all();
    assert.deepEqual(
      PATHS.filter((_, n) => after[n] !== before[n]),
      [path],
    );
  }

  for (const { what, path, tag } of TAGGED) {
    const byTag = `/api/revalidate?tag=${tag}`;
    await tally.check(`revalidateTag on one instance renews ${what} on the other`, () =>
      assertRenewed(path, byTag),
    );
    await tally.check('and so does revalidatePath', () =>
      assertRenewed(path, `/api/revalidate?path=${path}`),
    );
    await tally.check('with expire, the old one is served while the new one is made', async () => {
      const old = await shared(path, [a, b]);
      await source.holding(tag, async (assertAsked) => {
        await a.post(`${byTag}&expire=3600`);
        await eventually(async () => (await b.shown(path), assertAsked()));
        assert.equal(await b.shown(path), old);
      });
      await eventually(async () => assertLater(await shared(path, [b, a]), old, path));
    });
    await tally.check('a slow render does not outlive a later revalidation', async () => {
      const { slow, reads } = await source.holding(tag, async (assertAsked) => {
        await a.post(byTag);
        await untilStored(a);
        const slow = b.shown(path);
        await eventually(assertAsked);
        await a.post(byTag);
        await untilStored(a);
        return { slow, reads: source.reads };
      });
      assert.ok((await slow) <= reads, 'the slow render began too late');
      assertLater(await shared(path, [a, b]), reads, path);
    });
  }
  await tally.check('res.revalidate() renews a page of the Pages Router on the other', () =>
    assertRenewed('/offer', '/api/new-offer'),
  );
}

/** An instance stores its revalidations in order, and this route waits for its own. */
function untilStored(instance: Instance): Promise<void> {
  return instance.post('/api/new-offer');
}

/** Every read has a new number, so a page that shows the same one twice comes from the cache. */
function shared(path: string, instances: readonly Instance[]): Promise<number> {
  return eventually(async () => {
    const shown: number[] = [];
    for (const instance of [...instances, ...instances]) shown.push(await instance.shown(path));
    assert.equal(new Set(shown).size, 1, `${path} shows the reads ${shown.join(', ')}`);
    return shown[0] as number;
  });
}

async function assertRendered(source: Source, instance: Instance): Promise<void> {
  for (const path of PATHS) {
    const { reads } = source;
    assertLater(await instance.shown(path), reads, path);
  }
}

function assertLater(read: number, than: number, path: string): void {
  assert.ok(read > than, `${path} shows read ${read}, and not one after ${than}`);
}
