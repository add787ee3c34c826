// What the stores beside this file hold, and how to reach them as the program that wrote them did.
import { parseConfig, startTree, systemClock } from '@cachetree/core';
import { postgres } from '@cachetree/store-postgres';
import { sqlite } from '@cachetree/store-sqlite';
import { memory } from '@cachetree/transport-memory';

export const MINUTE = 60_000;
export const WRITTEN_AT = Date.UTC(2025, 0, 1);
export const LONG_TTL = 80 * 365 * 24 * 60 * MINUTE;

const nest = (depth) => (depth === 0 ? 'core' : [nest(depth - 1)]);
const LIKE_TAGS = [...'abcdefghijklmnopqrstuvwxyzABTU'].flatMap((tag) => [[tag], [tag, 1]]);

/** `[key, value]`, and what it reads as if that differs. Their versions count from 1. */
export const ITEMS = [
  ['null', null],
  ['true', true],
  ['false', false],
  ['zero', 0],
  ['numbers', [-1, 0.1, 1e21, 5e-324, Number.MAX_VALUE, Number.MAX_SAFE_INTEGER]],
  ['empty text', ''],
  ['text', 'tea "and" \\ \n \0 é 茶 🍵'],
  ['lone surrogate', '\ud800'],
  ['text like tagged JSON', '~["n","NaN"]\nraw'],
  ['empty array', []],
  ['empty object', {}],
  ['object', { id: 7, tags: ['a', null], inner: { '': true } }],
  ['field named __proto__', JSON.parse('{"__proto__":{"own":true}}')],
  ['no prototype', Object.assign(Object.create(null), { a: 1 }), { a: 1 }],
  ['deepest', nest(500)],
  ['arrays like tags', LIKE_TAGS],
  ['arrays like tags, in a tagged value', [1n, LIKE_TAGS]],
  ['NaN', NaN],
  ['Infinity', Infinity],
  ['-Infinity', -Infinity],
  ['-0', -0],
  ['BigInt', 2n ** 100n],
  ['BigInts', [0n, -255n]],
  ['Date', new Date(1_700_000_000_123)],
  ['Dates', [new Date(0), new Date(-8.64e15), new Date(8.64e15)]],
  ['invalid Date', new Date(NaN)],
  ['every byte', Uint8Array.from({ length: 256 }, (_, byte) => byte)],
  ['no bytes', new Uint8Array()],
  ['Buffer', Buffer.from('hi'), Uint8Array.of(104, 105)],
  ['Map', new Map([['b', 1], [2, null], [{ key: true }, [3n]], [NaN, 'NaN']])],
  ['Set', new Set(['b', 'a', 1, null, { member: true }])],
  ['empty Map and Set', [new Map(), new Set()]],
  [
    'nested',
    {
      before: Uint8Array.of(10, 0),
      rows: new Map([[new Date(5), new Set([[-0, Uint8Array.of(255, 10, 126)], { n: -1n }])]]),
      after: [Uint8Array.of(1), 'line\nbreak', Infinity],
    },
  ],
  ['', 'under the empty key'],
  ['\0', 'under NUL'],
  ['a\0b', 'under a key with NUL inside'],
  ['ключ 🔑', 'under a key beyond ASCII'],
  ['__proto__', 'under __proto__'],
  ['k'.repeat(1024), 'under 1 KiB of ASCII'],
  ['🔑'.repeat(256), 'under 1 KiB of four-byte characters'],
];

/** The versions of the writes that follow the items. */
export const VERSIONS = Object.fromEntries(
  ['forgottenSet', 'forgotten', 'lasting', 'brief', 'deletedSet', 'deleted', 'receipt', 'last'].map(
    (name, index) => [name, ITEMS.length + index + 1],
  ),
);

/** A tree on `store`, whose wall clock starts at `wallTime`. */
export async function treeAt(store, wallTime) {
  const offset = wallTime - Date.now();
  const transport = memory({ clock: { ...systemClock, wallTime: () => Date.now() + offset } });
  let nextId;
  const withChosenIds = {
    ...transport,
    network(config, purpose) {
      const network = transport.network(config, purpose);
      return { ...network, uniqueId: () => nextId ?? network.uniqueId() };
    },
  };
  const config = parseConfig({ store, lease: '2s', shape: { l1: 1, l2PerL1: 1 } });
  const tree = await startTree(config, { plugins: [withChosenIds, sqlite(), postgres()] });

  /** A client numbers its writes from 1, so to the database every call of this is the same write. */
  async function sendTheWrite() {
    nextId = 'retrier';
    const client = await tree.connect().finally(() => (nextId = undefined));
    return client.set('retried', 'first', { timeout: MINUTE });
  }

  return { tree, sendTheWrite };
}
