import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, describe, expect, inject, it } from 'vitest';
import { audit, checkLinearizable, HistoryError, readHistory } from '../src/index.ts';
import {
  atomicTaggedHistory,
  drain,
  eviction,
  invalidate,
  load,
  sync,
  T,
  transaction,
} from './build-tags.ts';
import { atomicHistory, call, run } from './build.ts';

const folder = mkdtempSync(join(tmpdir(), 'cachetree-history-'));
const file = join(folder, 'history.jsonl');
afterAll(() => rmSync(folder, { recursive: true }));

const SEEDED = { seed: 1, numRuns: 30 * inject('effort') };
const sample = [...atomicHistory({ seed: 1, ops: 12, keys: 2, clients: 2 })];
const op = call('write', 'a', 1, [0, 1]);
const jsonl = (lines) => lines.map((line) => `${JSON.stringify(line)}\n`).join('');

function parse(content) {
  writeFileSync(file, content);
  return [...readHistory(file)];
}

function errorFrom(content) {
  try {
    const lines = parse(content);
    audit(lines);
    checkLinearizable(lines);
    return undefined;
  } catch (error) {
    if (error instanceof HistoryError) return error;
    throw error;
  }
}

const ENCODINGS = {
  'UTF-8': (text) => Buffer.from(text),
  'UTF-16LE': (text) => Buffer.from(text, 'utf16le'),
  'UTF-16BE': (text) => Buffer.from(text, 'utf16le').swap16(),
};

describe('readHistory', () => {
  it('reads the same in any encoding, line ending and spacing', () => {
    const layout = fc.record({
      encode: fc.constantFrom(...Object.values(ENCODINGS)),
      mark: fc.constantFrom('', '\uFEFF'),
      newline: fc.constantFrom('\n', '\r\n', '\r'),
      space: fc.constantFrom('', ' ', '\t '),
      blanks: fc.nat(2),
      values: fc.array(fc.jsonValue({ stringUnit: 'binary' }), { minLength: 1 }),
    });
    fc.assert(
      fc.property(layout, ({ encode, mark, newline, space, blanks, values }) => {
        const texts = values.map((value) => JSON.stringify(call('write', 'é😀', value, [0, 1])));
        const padded = texts.map((text) => (space + newline).repeat(blanks) + space + text + space);
        expect(parse(encode(mark + padded.join(newline)))).toEqual(
          texts.map((text, index) => ({ ...JSON.parse(text), line: (index + 1) * (blanks + 1) })),
        );
      }),
      SEEDED,
    );
  });

  it.each(Object.entries(ENCODINGS))('joins what straddles two chunks in %s', (_, encode) => {
    const unitsPerChunk = 65_536 / encode(' ').length;
    const first = JSON.stringify({ ...op, note: '😀' });
    for (let shift = 0; shift < 12; shift++) {
      const padding = ' '.repeat(unitsPerChunk - first.length - 6 + shift);
      const lines = parse(encode(`${padding}${first}\r\n{"type":"end"}`));
      expect(lines).toMatchObject([{ line: 1, note: '😀' }, { line: 2 }]);
    }
  });

  it('accepts faults, extra fields and an unknown call with no end', () => {
    const fault = { type: 'fault', at: 1, until: 2, kind: 'crash', nodes: ['db'] };
    const lines = [{ ...op, outcome: 'unknown', end: undefined, extra: [1] }, fault];
    expect(parse(jsonl(lines))).toEqual(lines.map((line, index) => ({ ...line, line: index + 1 })));
  });

  it.each([
    ['', 1, 'empty'],
    ['\uFEFF \n\n', 1, 'empty'],
    [jsonl([run()]), 1, 'empty'],
    [jsonl([run({ format: 3 }), op]), 1, 'format 3 is newer'],
    [jsonl([run({ lease: '2s' }), op]), 1, '"lease" must be a number'],
    [jsonl([run(), op, run()]), 3, 'second run line'],
    [jsonl([op, op]), 2, 'used on line 1'],
    [`${jsonl([op])}\n{"type":"op",`, 3, 'cut off'],
    [JSON.stringify([run(), op]), 1, 'JSON array, but a history is JSON Lines'],
    [JSON.stringify([run(), op], null, 2), 1, "jq -c '.[]'"],
    [JSON.stringify(op, null, 2), 1, 'an object over several lines'],
    [`${JSON.stringify(op)},\n`, 1, 'ends with a comma'],
    [jsonl([op]).replace(':', ':\u00a0'), 1, 'no-break space'],
    [`${jsonl([op])}PASS`, 2, 'not a JSON object'],
    [jsonl([{ type: 'fault', kind: 'clock', nodes: [], at: 1, by: '1h' }]), 1, '"by" must be'],
    [jsonl([op, null]), 2, 'expected a JSON object'],
    [jsonl([{ type: 'constructor' }]), 1, '"type" must be'],
    [jsonl([{ ...op, key: undefined }]), 1, '"key" is missing'],
    [jsonl([{ ...op, outcome: 'OK' }]), 1, '"outcome" must be "ok" or'],
    [jsonl([{ ...op, end: undefined }]), 1, '"end" is missing'],
    [jsonl([{ ...op, end: -1 }]), 1, 'before "start"'],
    [jsonl([op]).replace('"end":1', '"end":1e999'), 1, 'not Infinity'],
    [jsonl([op, { type: 'commit', version: 1, key: 'a', id: 'w' }]), 2, '"at" is missing'],
    [jsonl([{ type: 'state', node: 'db', entries: [{ key: 1 }] }]), 1, 'entry 1: "key"'],
    [jsonl([op]).replace('"value":1', `"value":${'['.repeat(1e5)}${']'.repeat(1e5)}`), 1, 'nested'],
    [Buffer.from(jsonl([run(), { ...op, key: 'é' }]), 'latin1'), 2, 'not valid UTF-8'],
  ])('refuses bad history %#', (content, line, problem) => {
    expect(errorFrom(content)).toMatchObject({ line, message: expect.stringContaining(problem) });
  });

  const first = sync([0, 1]);
  const [invalidation, committed] = invalidate(T, 1, [0, 1]);
  it.each([
    [{ ...op, tags: 't' }, '"tags" must be a list of strings, not "t"'],
    [{ ...op, covers: T }, '"covers" is for an "invalidate", not a "write"'],
    [{ ...op, loaderStart: 2 }, '"loaderStart" (2) is after "end" (1)'],
    [{ ...invalidation, covers: undefined }, '"covers" is missing'],
    [{ ...invalidation, covers: ['t'] }, '"covers": expected a JSON object'],
    [{ ...invalidation, covers: { tags: [1] } }, '"covers": "tags" must be a list of strings'],
    [{ ...invalidation, covers: { prefix: 'a' } }, 'and "tagged", not "prefix"'],
    [{ ...invalidation, key: 'a' }, 'an invalidation has the "key" ""'],
    [sync([0, 1], { key: 'a' }), '"key" must be "" for a "sync"'],
    [{ ...committed, id: undefined }, 'needs "id" or "drained"'],
    [{ ...committed, drained: true }, 'not both "id" and "drained"'],
    [drain(undefined, 1, 1), '"covers" is missing'],
    [eviction('a', 1, undefined), '"at" is missing'],
    [load('a', [1, 0]), 'before "start"'],
    [load('a', [0, 1], { id: first.id }), 'used on line 2'],
    [transaction(undefined, [0, 1]), '"tags" is missing'],
    [transaction(['t'], [1, 0]), 'before "start"'],
  ])('refuses bad line %# of format 2', (line, problem) => {
    const error = errorFrom(jsonl([run({ format: 2 }), first, line]));
    expect(error).toMatchObject({ line: 3, message: expect.stringContaining(problem) });
  });

  it('reads format 2 only after a run line at the top', () => {
    expect(errorFrom(jsonl([run(), invalidation])).message).toContain('this line needs format 2');
    expect(errorFrom(jsonl([op, run({ format: 2 })])).message).toContain('must come first');
    const lines = atomicTaggedHistory({ seed: 1, ops: 200, keys: 3 });
    expect(audit(parse(jsonl(lines)))).toEqual(audit(lines));
  });

  it("ignores format 2's fields in format 1", () => {
    const foreign = { tags: 7, covers: 'all', evicted: true };
    const lines = sample.map((line) => ({ ...foreign, ...line }));
    expect(audit(parse(jsonl(lines)))).toEqual(audit(sample));
  });

  it('names a file that it cannot read', () => {
    expect(() => [...readHistory(join(folder, 'missing'))]).toThrow(/missing: cannot be read/);
    expect(() => [...readHistory(folder)]).toThrow(HistoryError);
  });

  it('refuses a complete history cut at any byte, line boundaries included', () => {
    const text = jsonl([run({ complete: 'end' }), op, sample.at(-2), { type: 'end' }]).trimEnd();
    expect(errorFrom(text)).toBeUndefined();
    for (let length = 0; length < text.length; length++) {
      const cut = text.slice(0, length);
      expect(errorFrom(cut)?.line).toBe(cut.trimEnd().split('\n').length);
    }
  });

  it('refuses random bytes with a line number and a printable message', () => {
    fc.assert(
      fc.property(fc.uint8Array({ maxLength: 200 }), (bytes) => {
        expect(errorFrom(bytes).message).toMatch(/^\P{Cc}*, line \d+: \P{Cc}*$/u);
      }),
      SEEDED,
    );
  });

  const tagged = [
    ...atomicTaggedHistory({ seed: 2, ops: 30, keys: 2 }),
    load('a/0', [1, 2], { ...T, loaderStart: 1 }),
  ];
  it.each([1, 2])(
    'judges format %i with any one field changed, or refuses it at a line',
    (format) => {
      const whole = format === 1 ? sample : tagged;
      const fields = whole
        .flatMap((line) => Object.keys(line).map((name) => [line, name]))
        .filter(([, name]) => format === 1 || name !== 'format');
      const anything = fc.oneof(fc.jsonValue(), fc.nat(20), fc.constant(undefined));
      fc.assert(
        fc.property(fc.constantFrom(...fields), anything, ([victim, name], value) => {
          const lines = whole.map((line) => (line === victim ? { ...line, [name]: value } : line));
          expect([undefined, whole.indexOf(victim) + 1]).toContain(errorFrom(jsonl(lines))?.line);
        }),
        { ...SEEDED, numRuns: 50 * inject('effort') },
      );
    },
  );
});
