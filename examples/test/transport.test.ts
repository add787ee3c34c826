import { transportConformance } from '@cachetree/core/conformance';
import { expect, test } from 'vitest';
import { jsonLines } from '../transport/json-lines.ts';

for (const { name, run } of transportConformance(jsonLines, { redials: true })) test(name, run);

test.each([
  ['repeats packets', (receive) => (from, packet) => [1, 2].forEach(() => receive(from, packet))],
  ['changes packets', (receive) => (from, packet) => receive(from, [...packet, 0])],
])('the suite fails a transport that %s', async (_, spoil) => {
  const faulty = {
    ...jsonLines,
    network(config, purpose) {
      const network = jsonLines.network(config, purpose);
      const open = (id, receiver) =>
        network.open(id, { ...receiver, receive: spoil(receiver.receive) });
      return { ...network, open };
    },
  };
  await expect(transportConformance(faulty)[0].run()).rejects.toThrow('deep-equal');
});
