import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { transportConformance } from '@cachetree/core/conformance';
import { afterAll, beforeAll, describe, test } from 'vitest';
import { writeKeyPair, zmq } from '../src/index.ts';

const dir = mkdtempSync(join(tmpdir(), 'cachetree-'));
beforeAll(() => Promise.all(['db', 'l1', 'app'].map((name) => writeKeyPair(dir, name))));
afterAll(() => rmSync(dir, { recursive: true }));

describe.each([
  ['tcp', {}],
  ['ipc', { address: (node) => `ipc://${join(dir, node)}.sock` }],
  ['tcp with keys', { keys: { dir, client: 'app' } }],
])('over %s', (_, options) => {
  for (const { name, run } of transportConformance(zmq(), { ...options, redials: true })) {
    test(name, run);
  }
});
