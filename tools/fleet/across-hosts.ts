import { spawnSync } from 'node:child_process';
import { dirname, join } from 'node:path';
import { count } from '@cachetree/report/internal';
import { PostgresServer } from '../durability/rigs.ts';
import { capturing, type Frame } from './capture.ts';
import { Child } from './instance.ts';
import { Network, SUBNET, type Host } from './network.ts';
import { MARKS } from './programs/words.ts';
import { replacements } from './replacements.ts';
import { SIZE, type Verdicts } from './trial.ts';

/** The replacements, with a host for each process and one for PostgreSQL, whose URL is all they get. */
export function acrossHosts(replacementCount: number): Promise<Verdicts> {
  return Network.during(async (network) => {
    const database = await network.addHost();
    const hosts: Host['enter'][] = [];
    while (hosts.length <= SIZE) hosts.push((await network.addHost()).enter);
    const [verdicts, { frames, dropped }] = await withPostgresOn(database, (store) =>
      capturing(network, () => replacements({ store, hosts }, replacementCount)),
    );
    const toStore = frames.filter(({ addresses }) => addresses.includes(database.address));
    const between = frames.filter(({ addresses }) => !addresses.includes(database.address));
    const senders = new Set(between.map(({ addresses }) => addresses[0])).size;

    return (judge) => {
      verdicts(judge);
      judge.check(
        senders === hosts.length && dropped === 0,
        `the capture has ${count(between.length)} packets between ${senders} hosts, and dropped ${dropped}`,
      );
      for (const [kind, mark] of Object.entries(MARKS)) {
        const [leaks, seen] = [showing(between, mark), showing(toStore, mark)];
        const control = `control: ${count(seen)} to or from PostgreSQL do`;
        judge.check(leaks === 0 && seen > 0, `${leaks} of them show a ${kind} (${control})`);
      }
    };
  });
}

/** PostgreSQL's protocol has binary data in hexadecimal. */
function showing(frames: readonly Frame[], mark: string): number {
  const forms = [mark, Buffer.from(mark).toString('hex')];
  return frames.filter(({ bytes }) => forms.some((form) => bytes.includes(form))).length;
}

/** The rig makes the cluster, which is then started again on that host. */
async function withPostgresOn<T>(host: Host, body: (store: string) => Promise<T>): Promise<T> {
  const server = await PostgresServer.create();
  await server.stop();
  const rules = server.writeFile('hosts.conf', `host all all ${SUBNET} scram-sha-256\n`);
  const folder = dirname(rules);
  const postgres = new Child('PostgreSQL', [
    ...host.enter,
    ...'setpriv --reuid postgres --regid postgres --clear-groups'.split(' '),
    server.program('postgres'),
    ...['-D', join(folder, 'data'), '-h', host.address, '-p', `${server.port}`, '-k', folder],
    `--hba_file=${rules}`,
  ]);
  try {
    const probe = ['-h', folder, '-p', `${server.port}`];
    await postgres.until(
      'was ready',
      () => spawnSync(server.program('pg_isready'), probe).status === 0,
    );
    return await body(server.url().replace('127.0.0.1', host.address));
  } finally {
    await postgres.end('SIGQUIT');
    await server.destroy();
  }
}
