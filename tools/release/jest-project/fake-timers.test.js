const { parseConfig, startTree } = require('@cachetree/core');
const { memory } = require('@cachetree/transport-memory');

jest.setTimeout(20_000);
afterEach(() => jest.useRealTimers());

describe.each(['before', 'after'])('with timers faked %s the tree starts', (when) => {
  test.each([false, true])('calls complete and keys expire (embed: %s)', async (embed) => {
    if (when === 'before') jest.useFakeTimers();
    const tree = await startTree(parseConfig({}), { plugins: [memory()] });
    const cache = await tree.connect({ embed });
    if (when === 'after') jest.useFakeTimers();

    await cache.set('brief', 1, { ttl: '1 min' });
    await cache.set('lasting', 2, { critical: true });
    expect(await cache.getOrSet('loaded', () => 3, { ttl: '1h' })).toBe(3);
    const read = () => cache.getMany(['brief', 'lasting', 'loaded']);

    jest.advanceTimersByTime(59_000);
    expect(await read()).toEqual([1, 2, 3]);
    jest.advanceTimersByTime(2000);
    expect(await read()).toEqual([undefined, 2, 3]);
    await tree.close();
  });
});
