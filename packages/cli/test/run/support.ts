import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';
import { BIN, cachetree, scratchFolder } from '../cli.ts';

/** A folder with these files, in which the command line runs with a temporary folder of its own. */
export function workspace(files: Record<string, string | Buffer> = {}) {
  const cwd = scratchFolder();
  const temporary = join(cwd, 'tmp');
  const env = { TMPDIR: temporary };
  mkdirSync(temporary);
  for (const [name, content] of Object.entries(files)) writeFileSync(join(cwd, name), content);
  const call = (line: string) => cachetree(line.split(' '), { cwd, env });
  const read = (name: string) => readFileSync(join(cwd, name), 'utf8');
  return {
    cwd,
    temporary,
    call,
    read,
    history: (name: string) =>
      read(name)
        .trimEnd()
        .split('\n')
        .map((line) => JSON.parse(line)),
    /** For a command that has to pass. */
    async json(line: string) {
      const { code, stdout, stderr } = await call(`${line} --json`);
      expect(code, stdout + stderr).toBe(0);
      return JSON.parse(stdout);
    },
    /** Starts a run with `--log`, and resolves once its log matches. */
    async startUntil(line: string, row: RegExp) {
      const child = spawn(process.execPath, [BIN, ...line.split(' '), '--log'], {
        cwd,
        env: { ...process.env, ...env },
        stdio: ['ignore', 'ignore', 'pipe'],
      });
      onTestFinished(() => void child.kill('SIGKILL'));
      const exited = once(child, 'exit');
      await new Promise<void>((resolve, reject) => {
        let recent = '';
        child.stderr.on('data', (chunk) => {
          recent = recent.slice(-200) + chunk;
          if (row.test(recent)) resolve();
        });
        void exited.then(() => reject(new Error(`the run ended first: ${recent}`)));
      });
      return { child, exited };
    },
  };
}

export const eventually = (check: () => unknown) =>
  vi.waitFor(check, { timeout: 60_000, interval: 50 });
