import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import type { Config } from '@cachetree/core';
import { encodeValue, storeOf } from '@cachetree/core/internal';
import { postgres } from '@cachetree/store-postgres';
import { sqlite } from '@cachetree/store-sqlite';
import { Deployment, type Command, type PostgresServer } from '../durability/rigs.ts';
import { longestWaitsDuring } from './bystander.ts';
import { loadTenTimesOver } from './bounded-trial.ts';
import { countedBytes } from './store-size.ts';
import { MIB, type Figure, type Trial } from './trial.ts';

/** What the store holds beforehand, and what then happens to it. */
interface Strain {
  readonly count: number;
  readonly bytes: number;
  readonly fate:
    | 'expire together'
    | 'expire while the role is down'
    | 'are read'
    | 'are deleted'
    | (typeof INVALIDATED)[number];
  readonly lease?: string;
}

type Measure = (site: Deployment, signal: AbortSignal) => Promise<Figure[]>;

const INVALIDATED = ['lose their tag', 'are cleared', 'are cleared from a namespace'] as const;
/** What the keys of the namespace `n` are stored under. */
const NAMESPACE = '\x1en\x1f';
const UNLIMITED = { maxEntries: 'unlimited', maxBytes: 'unlimited' };
/** More than the bystander's own values take. */
const BYSTANDERS_BYTES = 10_000;
const HOUR_MS = 3_600_000;
const MOST_RESIDENT_MIB = 300;
/** A cap on the role's heap. On SIGUSR2 its wall clock steps, so that every key expires at once. */
const DATABASE_OPTIONS =
  '--max-old-space-size=384 --import=data:text/javascript,' +
  encodeURIComponent(
    `process.on('SIGUSR2', () => { const { now } = Date; Date.now = () => now() + ${HOUR_MS}; })`,
  );

const STRAINS: readonly Strain[] = [
  { count: 1024, bytes: 1e6, fate: 'expire together' },
  { count: 1024, bytes: 1e6, fate: 'expire while the role is down', lease: '1s' },
  { count: 1024, bytes: 1e6, fate: 'are deleted' },
  { count: 600_000, bytes: 20, fate: 'expire together' },
  { count: 300, bytes: 1e6, fate: 'are read' },
  { count: 100_000, bytes: 20, fate: 'lose their tag' },
  { count: 1_000_000, bytes: 20, fate: 'are cleared' },
  { count: 1_000_000, bytes: 20, fate: 'are cleared from a namespace' },
];

export function storeTrials(server: PostgresServer | undefined): Trial[] {
  const stores = {
    SQLite: () => Promise.resolve('sqlite:store.db'),
    ...(server && { PostgreSQL: () => server.createSchema() }),
  };
  return Object.entries(stores).flatMap(([store, urlOf]) => {
    const trial = (name: string, settings: object, measure: Measure): Trial => ({
      name: `${store}: ${name}`,
      async run(signal) {
        const site = await Deployment.create({ store: await urlOf(), ...settings });
        return measure(site, signal).finally(() => site.destroy());
      },
    });
    const strained = STRAINS.map((strain) => {
      const { count, bytes, fate, lease = '2s' } = strain;
      const settings = { lease, ...(isInvalidation(strain) && { cache: UNLIMITED }) };
      const name = `${count} values of ${bytes} bytes ${fate}`;
      return trial(name, settings, (site, signal) => measure(site, strain, signal));
    });
    const bounded = { lease: '2s', maxStoreBytes: '64mb' };
    return [...strained, trial('ten times maxStoreBytes is loaded', bounded, loadTenTimesOver)];
  });
}

function isInvalidation({ fate }: Strain): boolean {
  return INVALIDATED.some((it) => it === fate);
}

async function measure(site: Deployment, strain: Strain, signal: AbortSignal): Promise<Figure[]> {
  const { count, fate } = strain;
  const prefix = fate === 'are cleared from a namespace' ? NAMESPACE : '';
  const keys = Array.from({ length: count }, (_, index) => `${prefix}key-${index}`);
  await fill(site.config, keys, strain);
  // Otherwise the disk is still busy with the filling.
  await promisify(execFile)('sync');
  const caches = await Promise.all(['l1-1', 'l2-1-1', 'l2-1-2'].map((id) => site.serve(id)));
  const database = await serveDatabase(site);
  await site.settled('l1-1', 'l2-1-1', 'l2-1-2');
  const [actor, bystander] = [await site.connect(), await site.connect({ via: 'l2-1-1' })];
  const patiently = { timeout: Infinity, signal };
  // The bystander's L1 and L2 then hold every value that is about to go.
  if (isInvalidation(strain)) await bystander.getMany(keys, patiently);

  const work = async (): Promise<unknown> => {
    if (fate === 'are read') return actor.getMany(keys, patiently);
    if (fate === 'are deleted') return Promise.all(keys.map((key) => actor.delete(key, patiently)));
    if (fate === 'expire together') database.child.kill('SIGUSR2');
    if (fate === 'lose their tag') await actor.invalidate('t', patiently);
    else if (isInvalidation(strain)) await (prefix ? actor.namespace('n') : actor).clear(patiently);
    return inspectUntilEmpty(site, signal);
  };
  const startedAt = performance.now();
  const waits = await longestWaitsDuring(work, bystander);
  const mostTerms = isInvalidation(strain) ? 0.125 : 0.25;
  const logs = [database, ...caches].flatMap((node) => node.logs());
  return [
    { what: 'seconds', value: (performance.now() - startedAt) / 1000 },
    { what: "the role's peak, MiB resident", value: peakMib(database), most: MOST_RESIDENT_MIB },
    { what: 'links lost and store errors', value: logs.filter(isTrouble).length, most: 0 },
    ...Object.entries(waits).map(([call, waitMs]) => {
      return {
        what: `longest ${call}, in terms`,
        value: waitMs / site.config.lease,
        most: mostTerms,
      };
    }),
  ];
}

/** An operator pages through the store meanwhile, which must hold up no call either. */
async function inspectUntilEmpty(site: Deployment, signal: AbortSignal): Promise<void> {
  let cursor: string | undefined;
  while ((await countedBytes(site.config.store)) > BYSTANDERS_BYTES) {
    for (let pages = 0; pages < 10; pages++) {
      ({ cursor } = await site.ask('db', { want: 'page', cursor }));
      await sleep(50, undefined, { signal });
    }
  }
}

async function fill(
  config: Config,
  keys: readonly string[],
  { bytes, fate }: Strain,
): Promise<void> {
  const store = await storeOf(config, { plugins: [sqlite(), postgres()] }).open(config);
  const value = encodeValue(incompressible(bytes));
  const expiresAt = Date.now() + (fate === 'expire while the role is down' ? -1 : HOUR_MS);
  const tags = fate === 'lose their tag' ? ['t'] : undefined;
  const contents = { value, expiresAt, tags };
  const step = Math.ceil((4 * MIB) / (bytes + 400));
  try {
    for (let done = 0; done < keys.length; done += step) {
      const part = keys.slice(done, done + step);
      const rows = part.map((key, index) => ({ key, version: done + index + 1, ...contents }));
      const result = await store.commit({
        rows,
        receipts: [],
        position: done + rows.length,
        at: 0,
      });
      if (!result.committed) throw new Error(result.reason);
    }
  } finally {
    await store.close();
  }
}

/** PostgreSQL would otherwise store a megabyte in a few kilobytes. */
function incompressible(length: number): string {
  return randomBytes(length).toString('base64').slice(0, length);
}

function serveDatabase(site: Deployment): Promise<Command> {
  const usual = process.env['NODE_OPTIONS'] ?? '';
  process.env['NODE_OPTIONS'] = `${usual} ${DATABASE_OPTIONS}`;
  const serving = site.serve('db');
  process.env['NODE_OPTIONS'] = usual;
  return serving;
}

/** The kernel's own record, which no sampling can miss. Linux only. */
function peakMib({ child }: Command): number {
  return (
    Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))?.[1]) / 1024
  );
}

function isTrouble({ level }: Record<string, string | number>): boolean {
  return level === 'warn' || level === 'error';
}
