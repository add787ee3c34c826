// A throwaway PgBouncer in front of a throwaway server.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { freePorts } from '@cachetree/core/internal';
import { onTestFinished } from 'vitest';
import { isMissing, PASSWORD, serverUser, type PostgresServer } from './server.ts';
import { eventually } from './support.ts';

const BINARY = [...(process.env.PATH?.split(delimiter) ?? []), '/usr/sbin']
  .map((folder) => join(folder, 'pgbouncer'))
  .find(existsSync);

export const pgbouncerIsMissing = () => isMissing('PgBouncer', BINARY);

/** Runs until the test ends. Returns the URL of the server's database through it. */
export async function startPooler(server: PostgresServer, ...settings: string[]) {
  const port = await freePorts(1);
  const lines = [
    '[databases]',
    `postgres = host=127.0.0.1 port=${server.port}`,
    '[pgbouncer]',
    'listen_addr = 127.0.0.1',
    `listen_port = ${port}`,
    'unix_socket_dir =',
    'auth_type = scram-sha-256',
    `auth_file = ${server.writeFile('users', `"postgres" "${PASSWORD}"\n`)}`,
    ...settings,
  ];
  const file = server.writeFile('pgbouncer.ini', lines.join('\n'));
  const child = spawn(BINARY!, [file], { ...serverUser(), stdio: 'ignore' });
  const exited = once(child, 'exit');
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await exited;
  });
  const url = server.url().replace(`:${server.port}/`, `:${port}/`);
  await eventually(() => server.query('SELECT', url));
  return url;
}
