import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';

test('the CommonJS build requires its driver, since Jest refuses import()', () => {
  const dist = new URL('../dist/', import.meta.url);
  const files = readdirSync(dist).filter((name) => name.endsWith('.cjs'));
  const code = files.map((name) => readFileSync(new URL(name, dist), 'utf8')).join('\n');
  expect(code.match(/\bimport\(.*|require\("pg"\)/g)).toEqual(['require("pg")']);
});
