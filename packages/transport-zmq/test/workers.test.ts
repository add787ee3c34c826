import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { oneNode } from './helpers.ts';

const PROGRAM = fileURLToPath(new URL('worker-program.js', import.meta.url));

test.each([
  ['throw', 'the worker threw'],
  ['reject', 'the worker threw'],
  ['exit', '7'],
  ['exit while closing', '7'],
])('only the worker ends on %s', async (ending, outcome) => {
  const args = [PROGRAM, JSON.stringify(await oneNode()), ending];
  const output = await promisify(execFile)(process.execPath, args);
  expect(output).toEqual({ stdout: `${outcome}\n${outcome}\n`, stderr: '' });
});
