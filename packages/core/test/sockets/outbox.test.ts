import { expect, test } from 'vitest';
import { BATCH_BYTES, MAX_OUTBOX_BYTES, timingFor } from '../../src/sockets/limits.ts';
import { Outbox } from '../../src/sockets/outbox.ts';

const framing = (termMs) => ({
  timing: timingFor(termMs),
  framesOf: (packets) => [Buffer.concat(packets)],
});

async function framesFor(packets, answers = []) {
  const sizes = [];
  const outbox = new Outbox(async (frame) => {
    const answer = answers.shift() ?? 'taken';
    if (answer === 'taken') sizes.push(frame.length);
    return answer;
  }, framing(600_000));
  for (const packet of packets) outbox.add(packet);
  await outbox.drain();
  return sizes;
}

test('small packets share a frame, and a large one travels alone', async () => {
  const packets = [10, 20, BATCH_BYTES + 1, 30].map((size) => Buffer.alloc(size));
  expect(await framesFor(packets)).toEqual([30, BATCH_BYTES + 1, 30]);
});

test('a frame that was refused is offered again, unless its peer is gone', async () => {
  expect(await framesFor([Buffer.alloc(7)], ['unconnected', 'full'])).toEqual([7]);
  expect(await framesFor([Buffer.alloc(7)], ['gone'])).toEqual([]);
});

test('what exceeds the limit in bytes is dropped', async () => {
  const third = Buffer.alloc(Math.floor(MAX_OUTBOX_BYTES / 3) + 1);
  const sizes = await framesFor([third, third, third]);
  expect(sizes).toEqual([third.length, third.length]);
});

test.each(['full', 'unconnected'])('nothing waits for ever on a peer that is %s', async (state) => {
  const outbox = new Outbox(async () => state, framing(40));
  outbox.add(Buffer.alloc(1));
  await outbox.drain();
  expect(outbox.isEmpty).toBe(true);
});
