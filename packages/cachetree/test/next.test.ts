import { AsyncLocalStorage } from 'node:async_hooks';
import { randomBytes } from 'node:crypto';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { createCache } from '../src/index.ts';
import { createCacheHandler, createUseCacheHandler } from '../src/next.ts';
import { Backlog, EVERY_TAG } from '../src/next/backlog.ts';
import { digest, now } from '../src/next/common.ts';
import { Marks } from '../src/next/marks.ts';
import { Timeline } from '../src/next/timeline.ts';

// The handlers have no `close`, so this notes the real caches that they open.
const opened = vi.hoisted(() => []);
vi.mock('../src/create-cache.ts', async (original) => {
  const real = await original();
  return { createCache: (options) => opened[opened.push(real.createCache(options)) - 1] };
});

const MIB = 2 ** 20;
const HOUR = { expire: 3600 };
const FOR_EVER = 0xfffffffe;
const PAGE = { kind: 'APP_PAGE', cacheControl: { revalidate: false, expire: undefined } };
const folder = mkdtempSync(join(tmpdir(), 'cachetree-next-'));
const eventually = (check) => vi.waitFor(check, { timeout: 60_000, interval: 20 });
let [count, store, warnings] = [0, '', []];

beforeEach(() => {
  [store, warnings] = [`sqlite:${join(folder, `${++count}.db`)}`, []];
  vi.spyOn(process, 'emitWarning').mockImplementation((text) => void warnings.push(text));
});
afterEach(async () => {
  for (const cache of opened.splice(0).reverse()) await (await cache.catch(() => {}))?.close();
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
});
afterAll(() => rmSync(folder, { recursive: true, force: true }));

function newBuild(id, notFoundRoutes = []) {
  const server = join(folder, `build-${++count}`, 'server');
  mkdirSync(server, { recursive: true });
  writeFileSync(join(server, '../BUILD_ID'), id);
  writeFileSync(join(server, '../prerender-manifest.json'), JSON.stringify({ notFoundRoutes }));
  writeFileSync(join(server, 'preview-props.json'), '{"previewModeId":"secret"}');
  return server;
}

/** One Next.js process. Its own `maxEntries` keeps it from sharing a cache with the others. */
function instance(given = {}, serverDistDir = newBuild('one')) {
  const options = { store, lease: '40s', maxEntries: 100_000 + ++count, ...given };
  const Handler = createCacheHandler({ defaults: { timeout: '1min' }, ...options });
  const functions = createUseCacheHandler({ defaults: { timeout: '1min' }, ...options });
  const request = (_requestHeaders = {}) => new Handler({ serverDistDir, _requestHeaders });
  const revalidate = (tags, durations) =>
    Promise.all([functions.updateTags(tags, durations), request().revalidateTag(tags, durations)]);
  request();
  return { request, functions, revalidate };
}

const page = (html, tags = []) => ({
  kind: 'APP_PAGE',
  html,
  headers: { 'x-next-cache-tags': ['_N_T_/layout', ...tags].join() },
});
const fetched = (body) => ({ kind: 'FETCH', data: { body }, revalidate: FOR_EVER });
const result = (value, fields) => ({
  value: typeof value === 'string' ? new Blob([value]).stream() : value,
  ...{ tags: [], timestamp: now(), stale: 300, revalidate: 900, expire: FOR_EVER, ...fields },
});

/**
 * Each kind of entry, used as Next.js does. `begin` is a miss, and gives the function that ends the
 * render. `read` gives the text, marked if Next.js would take it for stale.
 */
const KINDS = {
  page: {
    async begin({ request }, tags, key = '/k') {
      const handler = request();
      await handler.get(key, PAGE);
      return (text) => handler.set(key, page(text, [...tags, '_N_T_/path']), PAGE);
    },
    async read({ request }, key = '/k') {
      const { value, lastModified, cacheControl } = (await request().get(key, PAGE)) ?? {};
      return value && marked(value.html, lastModified, cacheControl.revalidate || Infinity);
    },
  },
  fetch: {
    async begin({ request }, tags) {
      const handler = request();
      await handler.get('k', { kind: 'FETCH', tags, softTags: ['_N_T_/elsewhere'] });
      return (text) => handler.set('k', fetched(text), { fetchCache: true, tags });
    },
    async read({ request }) {
      const context = { kind: 'FETCH', revalidate: FOR_EVER, softTags: ['_N_T_/path'] };
      const { value, lastModified } = (await request().get('k', context)) ?? {};
      return value && marked(value.data.body, lastModified, FOR_EVER);
    },
  },
  'use cache': {
    async begin({ functions }, tags) {
      await functions.get('k', ['_N_T_/elsewhere']);
      const timestamp = now();
      return (text) => functions.set('k', Promise.resolve(result(text, { tags, timestamp })));
    },
    async read({ functions }) {
      const entry = await functions.get('k', ['_N_T_/path']);
      if (!entry) return undefined;
      return marked(await new Response(entry.value).text(), entry.timestamp, entry.revalidate);
    },
  },
};

function marked(text, time, seconds) {
  return now() > time + seconds * 1000 ? `stale ${text}` : text;
}

describe.each(Object.entries(KINDS))('an entry of the kind %s', (_, { begin, read }) => {
  const render = async (where, text, tags = ['t']) => (await begin(where, tags))(text);
  /** A plain write reaches the other instance a moment later. */
  const shows = (where, text) => eventually(async () => expect(await read(where)).toBe(text));

  test.each(['t', '_N_T_/path'])('is shared, and goes everywhere with %s', async (tag) => {
    const [a, b] = [instance(), instance()];
    await render(a, 'old');
    await shows(b, 'old');
    await a.revalidate(['other', 't:*']);
    expect(await read(b)).toBe('old');
    await a.revalidate([tag]);
    expect([await read(b), await read(a), await read(instance())]).toEqual(
      Array(3).fill(undefined),
    );
    await render(b, 'new');
    await shows(a, 'new');
    expect(warnings).toEqual([]);
  });

  test.each(['t', '_N_T_/path'])('of a slow render does not outlive %s', async (tag) => {
    const [a, b] = [instance(), instance()];
    const [endFirst, endSecond] = [await begin(b, ['t']), await begin(b, ['t'])];
    await a.revalidate([tag]);
    const endLater = await begin(b, ['t']);
    await endFirst('old');
    expect(await read(b)).toBeUndefined();
    await endLater('new');
    await render(b, 'new');
    await endSecond('old');
    expect(await read(b)).toBe('new');
  });

  test('is stale under expire, until it is rendered again or revalidated without', async () => {
    const [a, b] = [instance(), instance()];
    await render(b, 'old');
    await a.revalidate(['t'], { expire: FOR_EVER });
    expect(await read(b)).toBe('stale old');
    await render(b, 'new');
    expect(await read(b)).toBe('new');
    await a.revalidate(['t'], { expire: 0 });
    await a.revalidate(['t'], HOUR);
    expect(await read(b)).toBeUndefined();
  });

  test('is gone once expire has passed, whatever is revalidated afterwards', async () => {
    const [a, b] = [instance(), instance()];
    await render(b, 'old');
    await a.revalidate(['t'], { expire: 0.5 });
    await a.revalidate(['t'], HOUR);
    await shows(b, undefined);
    await a.revalidate(['t'], { expire: 0.5 });
    expect(await read(b)).toBeUndefined();
  });

  test('goes although the clock of its writer was a day ahead', async () => {
    const [a, b] = [instance(), instance()];
    const ahead = vi.spyOn(performance, 'timeOrigin', 'get').mockReturnValue(now() + 86_400_000);
    await render(a, 'old');
    ahead.mockRestore();
    await shows(b, 'old');
    await b.revalidate(['t']);
    expect(await read(a)).toBeUndefined();
  });

  test("goes with a cache's own invalidation of any of its 300 tags, in mid-render too", async () => {
    const [a, cache] = [instance(), await createCache({ store, lease: '40s' })];
    const tags = Array.from({ length: 300 }, (_, n) => `rows.id:${n}`);
    await render(a, 'old', tags);
    expect(await read(a)).toBe('old');
    await cache.invalidate('rows.id:299', { critical: true });
    expect(await read(a)).toBeUndefined();
    const end = await begin(a, tags);
    await cache.invalidate('rows.id:0', { critical: true });
    await end('old');
    expect(await read(a)).toBeUndefined();
  });

  test('belongs to one build and deployment, while a revalidation reaches them all', async () => {
    const [old, next] = [instance(), instance({}, newBuild('two'))];
    await render(old, 'old');
    expect(await read(next)).toBeUndefined();
    vi.stubEnv('NEXT_DEPLOYMENT_ID', 'later');
    expect(await read(instance())).toBeUndefined();
    await next.revalidate(['t']);
    expect(await read(old)).toBeUndefined();
  });

  test('is rendered in an outage, and a revalidation made then is stored afterwards', async () => {
    const follower = { lease: '1s', lead: false };
    const [a, b] = [instance(follower), instance(follower)];
    await render(a, 'at the start');
    expect(await read(a)).toBeUndefined();

    const owner = await createCache({ store, lease: '1s' });
    await eventually(async () => (await render(a, 'old'), expect(await read(b)).toBe('old')));
    await owner.close();
    await shows(a, undefined);
    const endSlow = await begin(a, ['t']);
    await a.revalidate(['t']);
    expect(warnings).toContainEqual(expect.stringMatching(/revalidation of t is not stored yet/));

    await createCache({ store, lease: '1s' });
    for (const [name, where] of Object.entries({ a, b })) {
      await eventually(async () => {
        await (
          await KINDS.page.begin(where, [], name)
        )('back');
        expect(await KINDS.page.read(where, name)).toBe('back');
      });
    }
    expect(await read(a)).toBeUndefined();
    await endSlow('old');
    // A miss between two hits is not for want of a link.
    await eventually(async () => {
      const texts = [await KINDS.page.read(b, 'a'), await read(b), await KINDS.page.read(b, 'a')];
      expect(texts).toEqual(['back', undefined, 'back']);
    });
  });
});

describe('cacheHandler', () => {
  const { begin, read } = KINDS.page;
  const render = async (where, text, key) => (await begin(where, ['t'], key))(text);

  test('gives back any value and its cacheControl, under a key of any length', async () => {
    const [a, key] = [instance({ serializer: JSON }), '/'.repeat(100_000)];
    const segmentData = new Map([['/_tree', Buffer.from([0, 255])]]);
    const value = { ...page('text'), rscData: Buffer.from('rsc'), status: undefined, segmentData };
    const cacheControl = { revalidate: 60, expire: FOR_EVER };
    await a.request().set(key, value, { cacheControl });
    await a.request().set('/404', null, PAGE);
    const expected = { value, cacheControl, lastModified: expect.closeTo(now(), -6) };
    expect(await a.request().get(key, PAGE)).toStrictEqual(expected);
    expect(await a.request().get('/404', PAGE)).toMatchObject({ value: null });
  });

  test('stores a page of 9 MiB, leaves no part of it behind, and warns of one too large', async () => {
    const [a, large] = [instance(), randomBytes(4.5 * MIB).toString('hex')];
    const cache = (await createCache({ store, lease: '40s' })).namespace('next');
    await render(a, large);
    expect((await read(instance())) === large).toBe(true);
    await render(a, 'small');
    await eventually(async () => {
      for await (const key of cache.keys()) expect(key).not.toMatch(/^part:/);
    });
    await render(a, 'x'.repeat(33 * MIB), '/huge');
    expect(await read(a, '/huge')).toBeUndefined();
    expect(warnings).toEqual([expect.stringMatching(/not stored: it is over 32 MiB/)]);
  });

  test('shares no page of a build that it cannot identify', async () => {
    const [a, b] = ['a', 'b'].map((name) => instance({}, join(folder, name, 'server')));
    await render(a, 'own');
    expect([await read(a), await read(b)]).toEqual(['own', undefined]);
    expect(warnings[0]).toMatch(/build is unknown.*BUILD_ID/);
  });

  test('a stale page that Next.js stores again after a failed render stays stale', async () => {
    const a = instance();
    await render(a, 'old');
    await a.revalidate(['t'], HOUR);
    const handler = a.request();
    const { value } = await handler.get('/k', PAGE);
    await handler.set('/k', value, { cacheControl: { revalidate: 30 } });
    expect(await read(a)).toBe('stale old');
  });

  test('a slow render counts from its miss even if another handler ends it', async () => {
    const a = instance();
    await a.request().get('/k', PAGE);
    await a.revalidate(['t']);
    await a.request().set('/k', page('old', ['t']), PAGE);
    expect(await read(a)).toBeUndefined();
  });

  test('a fetch that React answers from its own memory is not stored as new', async () => {
    const a = instance();
    const [handler, context] = [a.request(), { kind: 'FETCH', tags: ['t'] }];
    const fetchGiving = async (text) => {
      expect(await handler.get('k', context)).toBeNull();
      await handler.set('k', fetched(text), context);
    };
    await fetchGiving('old');
    await a.revalidate(['t']);
    await fetchGiving('old');
    await fetchGiving('new');
    expect(await KINDS.fetch.read(a)).toBe('new');
  });

  test('res.revalidate() outranks a slow render, but not without the secret', async () => {
    const [a, b] = [instance(), instance()];
    await render(b, 'old');
    await a.request({ 'x-prerender-revalidate': 'wrong' }).get('/k', PAGE);
    expect(await read(b)).toBe('old');

    const endSlow = await begin(b, []);
    const onDemand = a.request({ 'x-prerender-revalidate': 'secret' });
    await onDemand.get('/k', PAGE);
    await endSlow('slow');
    expect(await read(b)).toBeUndefined();
    await onDemand.set('/k', page('new'), PAGE);
    await eventually(async () => expect(await read(b)).toBe('new'));
  });

  test('has a page that was not found at the build rendered', async () => {
    const handler = instance({}, newBuild('one', ['/', '/gone'])).request();
    const get = (path) => handler.get(`/route-cache/PAGES/abc/$${path}`, { kind: 'PAGES' });
    const expired = { value: null, lastModified: -1 };
    expect(await Promise.all(['/index', '/gone', '/x'].map(get))).toEqual([expired, expired, null]);
  });

  test('one handler replaces an image any number of times', async () => {
    const handler = instance().request();
    for (const etag of ['1', '2', '3']) {
      await handler.set('i', { kind: 'IMAGE', etag }, { cacheControl: { revalidate: 60 } });
      expect((await handler.get('i', { kind: 'IMAGE' })).value.etag).toBe(etag);
    }
  });

  test("does not read the date in a request's context, which would abort a prerender", async () => {
    const [a, context, seen] = [instance(), new AsyncLocalStorage(), new Set()];
    const real = Date.now;
    vi.spyOn(Date, 'now').mockImplementation(() => (seen.add(context.getStore()), real()));
    await context.run('request', async () => {
      await a.revalidate(['t'], HOUR);
      await render(a, 'text');
    });
    expect([...seen]).toEqual([undefined]);
  });
});

describe('cacheHandlers', () => {
  test('get waits for a pending set, and gives a new stream each time', async () => {
    const a = instance();
    const { readable, writable } = new TransformStream();
    await a.functions.get('k');
    const stored = a.functions.set('k', Promise.resolve(result(readable)));
    const reads = [KINDS['use cache'].read(a), KINDS['use cache'].read(a)];
    await a.functions.get('another key');
    await new Blob(['text']).stream().pipeTo(writable);
    expect(await Promise.all([...reads, stored])).toEqual(['text', 'text', undefined]);
    expect(await a.functions.getExpiration(['t'])).toBe(Infinity);
  });

  test.each([
    ['rejects', () => Promise.reject(new Error('failed'))],
    ['breaks off', async () => result(new ReadableStream({ pull: (it) => it.error('cut') }))],
    [
      'never ends',
      async () => result(new ReadableStream({ pull: (it) => it.enqueue(Buffer.alloc(MIB)) })),
    ],
    ['expires at once', async () => result('text', { expire: 0 })],
  ])('an entry that %s is not stored', async (_, entry) => {
    const { functions } = instance();
    await functions.set('k', entry());
    expect(await functions.get('k')).toBeUndefined();
  });
});

describe('options', () => {
  test('a wrong one is refused', async () => {
    expect(() => createCacheHandler({ store: undefined })).toThrow(/is a variable unset/);
    expect(() => createUseCacheHandler({ stroe: store })).toThrow(/stroe/);
    await expect(createUseCacheHandler({ store, lease: 'soon' }).get('k')).rejects.toThrow(/lease/);
  });

  test('both handlers use one cache, and store a revalidation once', async () => {
    const a = instance();
    expect(opened).toHaveLength(1);
    const cache = await opened[0];
    const { version } = await cache.set('before', 1);
    await a.revalidate(['t']);
    expect(await cache.set('after', 1)).toEqual({ version: version + 2 });
  });

  test.each([
    ['NEXT_PHASE', 'phase-production-build'],
    ['__NEXT_DEV_SERVER', '1'],
  ])('with %s it caches with no store', async (name, value) => {
    vi.stubEnv(name, value);
    // Such handlers all share one cache, which an earlier test has closed.
    vi.resetModules();
    const Handler = (await import('../src/next.ts')).createCacheHandler({ store: undefined });
    const alone = { request: () => new Handler() };
    const end = await KINDS.fetch.begin(alone, []);
    await end('text');
    expect([await KINDS.fetch.read(alone), warnings]).toEqual(['text', []]);
  });
});

describe('bounds', () => {
  test('a sheet keeps concurrent marks, and what it forgets stays revalidated', async () => {
    const cache = await createCache();
    const sheetOf = (tag) => Buffer.from(digest(tag), 'base64url').readUInt16BE() % 1024;
    const tags = [];
    for (let n = 0; tags.length < 70; n++) if (sheetOf(`${n}`) === 0) tags.push(`${n}`);
    const [marks, untouched] = [new Marks(cache), tags.splice(0, 1)];

    await Promise.all(tags.slice(0, 10).map((tag) => marks.add(tag, 0)));
    for (let n = 0; n < 100; n++) await marks.add(tags[10], 3600);
    for (const tag of tags.slice(0, 10)) expect(await marks.stateOf([tag], 0)).toBe('gone');
    expect(await marks.stateOf(untouched, 0)).toBe('fresh');

    for (const tag of tags.slice(10)) await marks.add(tag, 0);
    expect((await cache.get('marks:0')).marks).toHaveLength(64);
    for (const tag of tags) expect(await marks.stateOf([tag], 0)).toBe('gone');
    expect(await marks.stateOf(tags, Number(cache.token()))).toBe('fresh');
  });

  test('a backlog that grows too large revalidates everything, and tells of a loss', async () => {
    const stored = [];
    let isDown = true;
    const backlog = new Backlog(async (tag) => {
      if (isDown) throw new Error('down');
      stored.push(tag);
    });
    const listeners = process.listeners('exit');
    await backlog.add(['t'], 3600);
    expect([backlog.stateOf(['t']), backlog.stateOf(['u'])]).toEqual(['stale', 'fresh']);

    const said = vi.spyOn(console, 'error').mockImplementation(() => {});
    process.listeners('exit').find((it) => !listeners.includes(it))(0);
    expect(said).toHaveBeenCalledWith(expect.stringMatching(/of t was never stored/));

    await backlog.add(
      Array.from({ length: 10_000 }, (_, n) => `${n}`),
      0,
    );
    expect(backlog.stateOf(['u'])).toBe('gone');
    isDown = false;
    await eventually(() => expect(backlog.stateOf(['u'])).toBe('fresh'));
    expect([stored, warnings.length]).toEqual([[EVERY_TAG], 1]);
    expect(process.listeners('exit')).toEqual(listeners);
  });

  test('a thinned timeline never gives a later position than the true one', () => {
    const timeline = new Timeline();
    const times = Array.from({ length: 5000 }, (_, n) => {
      vi.spyOn(performance, 'timeOrigin', 'get').mockReturnValue(n * 1e6);
      return (timeline.note(n + 1), now());
    });
    expect(times.filter((time, n) => timeline.positionAt(time) > n + 1)).toEqual([]);
    expect([times[0], times[4999]].map((time) => timeline.positionAt(time))).toEqual([1, 5000]);
    expect(new Set(times.map((time) => timeline.positionAt(time))).size).toBeLessThan(1025);
  });
});
