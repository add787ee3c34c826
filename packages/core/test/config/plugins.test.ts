import { expect, test } from 'vitest';
import { parseConfig } from '../../src/config/parse.ts';
import { storeOf } from '../../src/runtime/plugins.ts';

test('a store that looks like a file is told how to name one', () => {
  const pick = (store) => () => storeOf(parseConfig({ store }), { plugins: [] });
  expect(pick('cache.db')).toThrow(/no store named "cache.db".*sqlite:PATH$/);
  expect(pick('map:real')).toThrow(/no store named "map".*allowed: memory$/);
});
