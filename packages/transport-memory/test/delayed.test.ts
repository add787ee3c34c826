import { parseConfig } from '@cachetree/core';
import { transportConformance } from '@cachetree/core/conformance';
import { expect, test } from 'vitest';
import { delayed, memory, virtualClock } from '../src/index.ts';

const deaf = { receive() {}, malformed() {} };

async function link({ seed = 1, delay = { min: 5, max: 20 } } = {}) {
  const clock = virtualClock();
  const transport = delayed(memory({ clock, delay: { min: 0, max: 0 } }), seed);
  const network = transport.network(parseConfig({ delay }), 'start');
  const arrivals = [];
  const receive = (_, packet) => arrivals.push({ packet, at: clock.now() });
  const db = await network.open('db', { ...deaf, receive });
  const client = await network.open('client', deaf);
  return { db, client, arrivals, pass: (ms) => clock.run(() => clock.sleep(ms)) };
}

async function delaysOf(options) {
  const { client, arrivals, pass } = await link(options);
  for (let sentAt = 0; sentAt < 200; sentAt += 2) {
    client.send('db', [sentAt]);
    await pass(2);
  }
  await pass(20);
  expect(arrivals.map(({ packet }) => packet[0] / 2)).toEqual([...Array(100).keys()]);
  return arrivals.map(({ packet, at }) => at - packet[0]);
}

test('delays are within the range, keep the order, and follow from the seed', async () => {
  const delays = await delaysOf({ seed: 1 });
  expect(Math.min(...delays)).toBeGreaterThanOrEqual(5);
  expect(Math.max(...delays)).toBeLessThanOrEqual(20);
  expect(new Set(delays).size).toBeGreaterThan(50);
  expect(await delaysOf({ seed: 1 })).toEqual(delays);
  expect(await delaysOf({ seed: 2 })).not.toEqual(delays);
  expect(new Set(await delaysOf({ delay: null }))).toEqual(new Set([0]));
});

test('what waits is bounded in bytes', async () => {
  const { client, arrivals, pass } = await link();
  const value = 'x'.repeat(2 ** 20 - 100);
  for (let sent = 0; sent < 200; sent++) {
    client.send('db', [value]);
    await pass(0.01);
  }
  await pass(20);
  expect(arrivals).toHaveLength(128);
});

test.each([
  ['client', 1],
  ['db', 0],
])('when %s closes with a packet on its way, %i arrives', async (end, count) => {
  const ends = await link();
  ends.client.send('db', ['hello']);
  await ends.pass(1);
  await ends[end].close();
  await ends.pass(20);
  expect(ends.arrivals).toHaveLength(count);
});

const inner = delayed(memory());
const slow = {
  ...inner,
  network: (config, purpose) => inner.network({ ...config, delay: { min: 0, max: 3 } }, purpose),
};
for (const { name, run } of transportConformance(slow)) test(`conformance: ${name}`, run);
