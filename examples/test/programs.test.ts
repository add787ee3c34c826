import { execFile } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { freePorts } from '@cachetree/core/internal';
import { expect, onTestFinished, test } from 'vitest';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Runs an example to its end, with its own config moved to free ports. */
async function run(program, config) {
  const folder = mkdtempSync(join(tmpdir(), 'cachetree-example-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const file = join(folder, 'cachetree.yaml');
  const text = readFileSync(join(ROOT, 'examples', config), 'utf8');
  writeFileSync(file, text.replace('7400', String(await freePorts(7))));
  const args = ['--import', 'tsx', join('examples', program), file];
  return (await promisify(execFile)(process.execPath, args, { cwd: ROOT, timeout: 110_000 }))
    .stdout;
}

test('a price changed at one instance is never stale at the other, which holds it', async () => {
  const output = await run('price-service/demo.ts', 'price-service/cachetree.yaml');
  expect(output).toMatch(/^[1-9]\d* reads came from the reader's own memory, and 0 were stale$/m);
});

test.each(['memory', 'zmq'])('one program gives the same output over %s', async (transport) => {
  expect(
    (await run('any-transport/main.ts', `any-transport/${transport}.yaml`)).split('\n'),
  ).toEqual([
    'with a token: hello',
    'after a critical write: good day',
    "with the reader's L1 down: goodbye",
    '',
  ]);
});
