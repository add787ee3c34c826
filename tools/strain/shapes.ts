const list = <T>(length: number, item: (index: number) => T): T[] =>
  Array.from({ length }, (_, index) => item(index));

/** Values whose decoded size has little to do with their text. `n` makes each one different. */
export const SHAPES: Readonly<Record<string, (n: number) => unknown>> = {
  '800 pairs of numbers': (n) => list(800, (index) => [n + index, index + 0.5]),
  'empty arrays and objects': () => list(2000, (index) => (index % 2 ? [] : {})),
  fractions: (n) => list(2000, (index) => n + index + 0.5),
  'short strings': (n) => list(1000, (index) => `${n}-${index}`),
  'a page of rows': (n) => list(50, (id) => ({ id, name: `name ${n} ${id}`, price: id + 0.99 })),
  'one small row': (id) => ({ id, name: `name ${id}`, tags: ['a', 'b'], seen: undefined }),
  'fields that no other value has': (n) => list(200, (index) => ({ [`f${n}_${index}`]: 1 })),
  'a large dictionary': (n) => Object.fromEntries(list(500, (index) => [`f${n}_${index}`, 1])),
  'fields that are numbers': () => list(200, (index) => ({ [index * 5]: 1 })),
  'numbered fields beside undefined': () => [undefined, list(50, () => ({ 1000: 1 }))],
  'objects with no prototype': () => list(200, (id) => Object.assign(Object.create(null), { id })),
  'a string beyond Latin-1': (n) => `${n} ${'x'.repeat(10_000)}…`,
  BigInts: (n) => list(1000, (index) => BigInt(n + index)),
};
