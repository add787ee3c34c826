import { spawnSync, type ChildProcess } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseConfig, type Config } from '@cachetree/core';
import { freePorts, openInspector } from '@cachetree/core/internal';
import { tcp } from '@cachetree/transport-tcp';
import { zmq } from '@cachetree/transport-zmq';
import { startServer } from './processes/children.ts';

const CLI_FOLDER = dirname(createRequire(import.meta.url).resolve('@cachetree/cli/package.json'));
const ROOT = mkdtempSync(join(tmpdir(), 'cachetree-bench-'));
process.on('exit', () => rmSync(ROOT, { recursive: true, force: true, maxRetries: 3 }));

export function scratchFolder(): string {
  return mkdtempSync(join(ROOT, 'part-'));
}

export function newSqliteStore(): string {
  return `sqlite:${join(scratchFolder(), 'store.db')}`;
}

/** `undefined` if redis-server is not installed. */
export const REDIS_VERSION = /v=(\S+)/.exec(
  String(spawnSync('redis-server', ['--version']).stdout),
)?.[1];

export interface Redis {
  readonly port: number;
  readonly process: ChildProcess;
}

export async function startRedis({ durable }: { durable: boolean }): Promise<Redis> {
  const port = await freePorts(1);
  const settings = {
    bind: '127.0.0.1',
    port,
    dir: scratchFolder(),
    save: '',
    appendonly: durable ? 'yes' : 'no',
    appendfsync: 'always',
  };
  const args = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, String(value)]);
  return { port, process: await startServer('redis-server', args) };
}

export const TRANSPORT_NAMES = { tcp: 'TCP', zmq: 'ZeroMQ' } as const;

export interface TreeShape {
  readonly transport?: keyof typeof TRANSPORT_NAMES;
  readonly l1: number;
  readonly l2PerL1: number;
  readonly durable: boolean;
  /** In place of the SQLite file of a durable tree. */
  readonly store?: string;
  readonly cache?: { readonly maxEntries?: number; readonly maxBytes?: number };
}

export interface ServedTree {
  readonly config: Config;
  readonly processes: ReadonlyMap<string, ChildProcess>;
}

/** A `cachetree serve` process for each node, with the default lease. */
export async function startServedTree(shape: TreeShape): Promise<ServedTree> {
  const { transport = 'zmq', l1, l2PerL1, durable, cache } = shape;
  const config = parseConfig({
    transport,
    store: shape.store ?? (durable ? newSqliteStore() : 'memory'),
    shape: { l1, l2PerL1 },
    basePort: await freePorts(1 + l1 * (1 + l2PerL1)),
    cache,
  });
  const processes = new Map<string, ChildProcess>();
  for (const id of Object.keys(config.nodes)) processes.set(id, await serve(config, id));
  return { config, processes };
}

/** Resolves once the node is attached to its own parent. */
export async function serve(config: Config, id: string): Promise<ChildProcess> {
  const file = join(scratchFolder(), 'cachetree.json');
  writeFileSync(file, JSON.stringify(config));
  const command = [join(CLI_FOLDER, 'bin/cachetree.js'), 'serve', id];
  const flags = ['--config', file, '--log-level', 'error'];
  const child = await startServer(process.execPath, [...command, ...flags]);
  const inspector = await openInspector(config, { plugins: [tcp(), zmq()] });
  const parentNow = async (): Promise<string | undefined> =>
    (await inspector.ask(id, { want: 'status' })).status.parent;
  while ((await parentNow()) !== config.nodes[id]?.parent) await sleep(20);
  await inspector.close();
  return child;
}
