import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { transportConformance } from '@cachetree/core/conformance';
import { afterAll, describe, test } from 'vitest';
import { tcp } from '../src/index.ts';

const dir = mkdtempSync(join(tmpdir(), 'cachetree-'));
afterAll(() => rmSync(dir, { recursive: true }));
const address = (node) => `ipc://${join(dir, node)}.sock`;
const secret = ['s'.repeat(32)];

describe.each([
  ['tcp', {}],
  ['ipc', { address }],
  ['TLS', { secret }],
])('over %s', (_, options) => {
  for (const { name, run } of transportConformance(tcp(), { ...options, redials: true })) {
    test(name, run);
  }
});
