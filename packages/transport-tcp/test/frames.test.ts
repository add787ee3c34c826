import fc from 'fast-check';
import { expect, test } from 'vitest';
import { frameOf, FrameSplitter } from '../src/frames.ts';

const framed = (bytes) => frameOf([bytes], bytes.length);

test('frames come out whole, wherever the stream is cut', () => {
  const frame = fc.uint8Array({ maxLength: 9 }).map((bytes) => Buffer.from(bytes));
  const sizes = fc.array(fc.integer({ min: 1, max: 20 }), { minLength: 1 });
  const property = fc.property(fc.array(frame), sizes, (frames, sizes) => {
    const got = [];
    const splitter = new FrameSplitter(9, (each) => got.push(each));
    const stream = Buffer.concat(frames.map(framed));
    for (let at = 0, cuts = 0; at < stream.length; cuts++) {
      expect(splitter.push(stream.subarray(at, (at += sizes[cuts % sizes.length])))).toBe(true);
    }
    expect(got).toEqual(frames);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('a frame over the limit is refused by its length alone', () => {
  const splitter = new FrameSplitter(9, () => expect.unreachable());
  const head = framed(Buffer.alloc(10)).subarray(0, 4);
  expect([splitter.push(head.subarray(0, 3)), splitter.push(head.subarray(3))]).toEqual([
    true,
    false,
  ]);
});
