const { createCache } = require('cachetree');

jest.setTimeout(60_000);
afterEach(() => jest.useRealTimers());

test.each(['before', 'after'])('in memory, it follows timers that are faked %s', async (when) => {
  if (when === 'before') jest.useFakeTimers();
  const cache = await createCache();
  if (when === 'after') jest.useFakeTimers();
  const load = jest.fn(() => 3);

  await cache.set('brief', 1, { ttl: '1 min' });
  expect(await cache.getOrSet('loaded', load)).toBe(3);
  jest.advanceTimersByTime(59_000);
  expect(await cache.get('brief')).toBe(1);
  jest.advanceTimersByTime(2000);
  expect(await cache.get('brief')).toBeUndefined();
  expect(await cache.getOrSet('loaded', load)).toBe(3);
  expect(load).toHaveBeenCalledTimes(1);
  await cache.close();
});

test.each([
  ['SQLite', 'sqlite:data/create-cache.db'],
  ['PostgreSQL', process.env.STORE_URL],
])('on %s, two caches share their values', async (_, store) => {
  const [one, other] = [await createCache({ store }), await createCache({ store })];
  await one.set('price', 4, { timeout: '1 min' });
  expect(await other.get('price', { after: one.token(), timeout: '1 min' })).toBe(4);
  await other.close();
  await one.close();
});
