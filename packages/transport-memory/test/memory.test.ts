import { expect, test } from 'vitest';
import { memory, virtualClock } from '../src/index.ts';

const newConfig = () => ({ store: 'memory', nodes: { db: { address: 'tcp://127.0.0.1:7400' } } });
const deaf = { receive() {}, malformed() {} };

async function arrivals(seed) {
  const clock = virtualClock();
  const network = memory({ seed, clock, delay: { min: 2, max: 9 } }).network(newConfig(), 'start');
  const log = [];
  const receive = (from, [sentMs]) => log.push({ from, sentMs, atMs: clock.now() });
  await network.open('db', { ...deaf, receive });
  const client = await network.open(network.uniqueId(), deaf);
  await clock.run(async () => {
    for (let sent = 0; sent < 200; sent++) {
      client.send('db', [clock.now()]);
      await clock.sleep(1);
    }
    await clock.sleep(9);
  });
  return log;
}

test('the seed decides every delay and id', async () => {
  expect(await arrivals(1)).toEqual(await arrivals(1));
  const times = async (seed) => (await arrivals(seed)).map(({ atMs }) => atMs);
  expect(await times(1)).not.toEqual(await times(2));
});

test('packets keep their order, and delays their range', async () => {
  const log = await arrivals(3);
  expect(log.map(({ sentMs }) => sentMs)).toEqual([...Array(200).keys()]);
  expect(log.filter(({ sentMs, atMs }) => atMs < sentMs + 2 || atMs > sentMs + 9)).toEqual([]);
});

test('joining finds the tree of the same config, else the latest, else says why not', async () => {
  const clock = virtualClock();
  const plugin = memory({ clock });
  const configs = [newConfig(), newConfig()];
  const reached = [];
  const trees = await Promise.all(
    configs.map((config, index) =>
      plugin.network(config, 'start').open('db', { ...deaf, receive: () => reached.push(index) }),
    ),
  );
  async function call(config) {
    const network = plugin.network(config, 'join');
    expect(network.isNew).toBe(false);
    const client = await network.open(network.uniqueId(), deaf);
    client.send('db', []);
    await clock.run(() => clock.sleep(1));
    return client;
  }
  await call(configs[0]);
  await call(newConfig());
  await trees[1].close();
  await call(configs[1]);
  await trees[0].close();
  expect((await call(configs[0])).diagnose('db')).toMatch(/started in this process/);
  expect(reached).toEqual([0, 1, 0]);
});

test('closing cancels the timers of packets on their way', async () => {
  const clock = virtualClock();
  const network = memory({ clock }).network(newConfig(), 'start');
  const db = await network.open('db', deaf);
  (await network.open('client', deaf)).send('db', []);
  await db.close();
  await expect(clock.run(() => new Promise(() => {}))).rejects.toThrow('no timer is left');
  expect(clock.now()).toBe(0);
});

test('in real time, ids for a durable store differ between runs of one seed', () => {
  const idAt = (wallMs) =>
    memory({ seed: 1, clock: { ...virtualClock(), wallTime: () => wallMs } })
      .network({ ...newConfig(), store: 'sqlite:/cache.db' }, 'start')
      .uniqueId();
  expect(idAt(1000)).not.toBe(idAt(2000));
});

test('an id that is open, and a wrong delay, are refused', async () => {
  const network = memory().network(newConfig(), 'start');
  await network.open('client', deaf);
  await expect(network.open('client', deaf)).rejects.toMatchObject({ code: 'INVALID_CONFIG' });
  expect(() => memory({ delay: { min: 2, max: 1 } })).toThrow('0 <= min <= max');
});
