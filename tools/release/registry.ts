import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Shell } from './shell.ts';
import { tool } from './workspace.ts';

const START_LIMIT_MS = 60_000;

/** Starts a verdaccio that holds only this project's packages and talks to no other registry. */
export async function startRegistry(shell: Shell, url: string): Promise<void> {
  const open = { access: '$all', publish: '$all' };
  const config = {
    storage: './storage',
    uplinks: {},
    packages: { '@cachetree/*': open, cachetree: open },
    auth: { htpasswd: { file: './htpasswd', max_users: -1 } },
    web: { enable: false },
    log: { type: 'stdout', level: 'error' },
  };
  const file = join(shell.folder, 'verdaccio.yaml');
  writeFileSync(file, JSON.stringify(config));

  const server = shell.start(tool('verdaccio'), '--config', file, '--listen', url);
  let log = '';
  for (const stream of [server.stdout, server.stderr]) stream?.on('data', (text) => (log += text));
  server.on('error', (error) => (log += error.message));

  const signal = AbortSignal.timeout(START_LIMIT_MS);
  while (server.exitCode === null && !signal.aborted) {
    const reply = await fetch(`${url}-/ping`, { signal }).catch(() => undefined);
    if (reply?.ok) return;
    await sleep(100);
  }
  throw new Error(`verdaccio did not start\n${log}`);
}

/** Lines of an `.npmrc` that send `@cachetree` there, and leave other packages as they were. */
export function scopeTo(url: string): string {
  // npm will not publish without a token, although this registry asks for none.
  return `@cachetree:registry=${url}\n${url.replace('http:', '')}:_authToken=rehearsal\n`;
}
