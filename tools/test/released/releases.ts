import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll } from 'vitest';
import { endAllCommands } from '../../release/shell.ts';

/** Each release's folder, and the SHA-256 of its files. */
const DIGESTS = {
  '0.1.0': 'bd9c3f6c9512831da47701adf6eabbb0536926654bb60580141e1bd37f396321',
};

export const RELEASES = Object.entries(DIGESTS).map(([version, digest]) => {
  const path = (...parts: string[]) =>
    join(fileURLToPath(new URL(version, import.meta.url)), ...parts);
  const text = (...parts: string[]) => readFileSync(path(...parts), 'utf8');
  const files = (folder: string) =>
    readdirSync(path(folder), { recursive: true, encoding: 'utf8' })
      .filter((file) => /\.\w+$/.test(file))
      .sort();
  return { version, digest, path, text, files, json: (file: string) => JSON.parse(text(file)) };
});

/** A folder that lasts as long as the test file. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'cachetree-released-'));
  afterAll(() => {
    endAllCommands();
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  });
  return folder;
}
