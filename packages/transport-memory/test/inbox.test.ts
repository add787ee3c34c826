import { expect, test } from 'vitest';
import { memory, virtualClock } from '../src/index.ts';

const config = { store: 'memory', lease: 2000, nodes: { db: { address: 'tcp://127.0.0.1:7400' } } };
const deaf = { receive() {}, malformed() {} };

async function link(clock, receive) {
  const network = memory({ clock, delay: { min: 0, max: 0 } }).network(config, 'start');
  await network.open('db', { ...deaf, receive: (_, packet) => receive(packet) });
  return network.open('client', deaf);
}

test('a link drops what is past 128 MiB, and has room again once that is delivered', async () => {
  const clock = virtualClock();
  const received = [];
  const client = await link(clock, ([id]) => received.push(id));
  const value = 'x'.repeat(2 ** 20 - 100);
  for (const first of [0, 1000]) {
    for (let id = first; id < first + 200; id++) client.send('db', [id, value]);
    await clock.run(() => clock.sleep(1));
    expect(received.splice(0)).toEqual(Array.from({ length: 128 }, (_, index) => first + index));
  }
});

test('a backlog that takes time gives way to other work, and keeps its order', async () => {
  const virtual = virtualClock();
  let busyMs = 0;
  const clock = { ...virtual, now: () => virtual.now() + busyMs };
  const received = [];
  const client = await link(clock, ([id]) => {
    busyMs++;
    received.push(id);
    if (id < 100) client.send('db', [id + 100]);
  });
  for (let id = 0; id < 100; id++) client.send('db', [id]);
  let receivedBeforeOtherWork;
  clock.setTimer(() => (receivedBeforeOtherWork = received.length), 0);
  await virtual.run(() => virtual.sleep(1));
  expect(receivedBeforeOtherWork).toBe(11);
  expect(received).toEqual([...Array(200).keys()]);
});
