// A tree of real processes in a scratch folder. It depends on no test runner.
import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { connect, parseConfig } from '@cachetree/core';
import type { Cache, Config, ConnectOptions } from '@cachetree/core';
import { asParent, freePorts, nodesAt, openInspector } from '@cachetree/core/internal';
import type { Inspector, NodeStatus, Query, Report } from '@cachetree/core/internal';
import { tcp } from '@cachetree/transport-tcp';
import { zmq } from '@cachetree/transport-zmq';

const BIN = fileURLToPath(new URL('../../bin/cachetree.js', import.meta.url));
const MOST_NODES = 7;

/** Guards against a hang, and never measures speed. */
export const PATIENCE_MS = 100_000;
export const PATIENT = { timeout: PATIENCE_MS };

/** Resolves with the first truthy result. */
export async function until<T>(what: string, probe: () => T | Promise<T>): Promise<NonNullable<T>> {
  const deadline = performance.now() + PATIENCE_MS;
  while (performance.now() < deadline) {
    const result = await probe();
    if (result) return result;
    await sleep(10);
  }
  throw new Error(`Gave up waiting until ${what}`);
}

export class Command {
  stdout = '';
  stderr = '';
  readonly child: ChildProcess;
  /** The exit code, once every process that shares this one's output has gone too. */
  readonly exited: Promise<number | null>;
  private hasExited = false;

  constructor(args: string[], cwd: string) {
    this.child = spawn(process.execPath, [BIN, ...args], { cwd });
    this.child.stdout?.setEncoding('utf8').on('data', (text: string) => (this.stdout += text));
    this.child.stderr?.setEncoding('utf8').on('data', (text: string) => (this.stderr += text));
    this.exited = once(this.child, 'close').then(([code]) => ((this.hasExited = true), code));
  }

  async ready(): Promise<this> {
    await until('it is ready', () => {
      if (this.hasExited) throw new Error(`It exited before it was ready:\n${this.stderr}`);
      return /ready.*\n/.test(this.stdout);
    });
    return this;
  }

  end(signal: NodeJS.Signals): Promise<number | null> {
    this.child.kill(signal);
    return this.exited;
  }

  logs(): Record<string, string | number>[] {
    return this.stderr
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  }
}

export class Deployment {
  readonly folder = mkdtempSync(join(tmpdir(), 'cachetree-test-'));
  readonly config: Config;
  readonly commands: Command[] = [];
  private readonly connections: (Cache | Inspector)[] = [];
  private inspector: Promise<Inspector> | undefined;

  private constructor(private readonly settings: object) {
    this.config = this.writeConfig('cachetree.yaml');
  }

  /** By default db, l1-1, l2-1-1 and l2-1-2 on SQLite. End it with `destroy`. */
  static async create({
    http = false,
    ...settings
  }: Record<string, unknown> = {}): Promise<Deployment> {
    const basePort = await freePorts(2 * MOST_NODES);
    return new Deployment({
      transport: 'zmq',
      store: 'sqlite:store.db',
      lease: '1s',
      shape: { l1: 1, l2PerL1: 2 },
      basePort,
      ...(http ? { httpBasePort: basePort + MOST_NODES } : {}),
      ...settings,
    });
  }

  writeConfig(name: string, changes: object = {}): Config {
    const file = join(this.folder, name);
    const text = JSON.stringify({ ...this.settings, ...changes });
    writeFileSync(file, text);
    return parseConfig(JSON.parse(text), { file });
  }

  start(...args: string[]): Command {
    const command = new Command(args, this.folder);
    this.commands.push(command);
    return command;
  }

  async run(...args: string[]): Promise<{ code: number | null; stdout: string; stderr: string }> {
    const command = this.start(...args);
    return { code: await command.exited, stdout: command.stdout, stderr: command.stderr };
  }

  serve(id: string, ...flags: string[]): Promise<Command> {
    return this.start('serve', id, ...flags).ready();
  }

  /** Resolves once each is at its own parent. */
  async serveAll<Id extends string>(...ids: Id[]): Promise<Record<Id, Command>> {
    const nodes = await Promise.all(ids.map(async (id) => [id, await this.serve(id)]));
    await this.settled(...ids);
    return Object.fromEntries(nodes);
  }

  async settled(...ids: string[]): Promise<void> {
    for (const id of ids) {
      await until(`${id} is at its parent`, async () => {
        const { parent, leaseLeftMs } = await this.status(id);
        return (
          (parent && asParent(this.config, parent)) === this.config.nodes[id]?.parent &&
          leaseLeftMs > 0
        );
      });
    }
  }

  /** With `only`, a client that cannot fail over: its config has no other L2. */
  async connect({ only, ...options }: ConnectOptions & { only?: string } = {}): Promise<Cache> {
    const all = this.config.nodes;
    const path = [only, only && all[only]?.parent, 'db'];
    const nodes = Object.fromEntries(
      Object.entries(all).filter(([id]) => !only || path.includes(id)),
    );
    const cache = await connect(
      { ...this.config, nodes },
      { plugins: [zmq(), tcp()], via: only, ...options },
    );
    this.connections.push(cache);
    return cache;
  }

  /** Here and in `status`, `db` means the owner. */
  async ask(id: string, query: Query): Promise<Report> {
    return (await this.inspect()).ask(id, query, PATIENCE_MS);
  }

  async statusOf(id: string): Promise<NodeStatus | 'standby'> {
    return (await this.inspect()).statusOf(id, PATIENCE_MS);
  }

  /** Waits until one of these candidates owns the store and the others stand by, and names it. */
  owner(candidates = nodesAt(this.config, 'db')): Promise<string> {
    return until(`one of ${candidates.join(', ')} owns the store`, async () => {
      const all = await Promise.all(candidates.map((id) => this.statusOf(id)));
      const owner = candidates[all.findIndex((it) => it !== 'standby' && it.leaseLeftMs > 0)];
      return all.filter((it) => it !== 'standby').length === 1 ? owner : undefined;
    });
  }

  async status(id: string): Promise<NodeStatus> {
    return (await this.ask(id, { want: 'status' })).status;
  }

  fetch(id: string, path: string, init?: RequestInit): Promise<Response> {
    return fetch(`http://${this.config.nodes[id]?.http}${path}`, init);
  }

  /** One sample of /metrics, named with its labels. */
  async metric(id: string, name: string): Promise<number> {
    const lines = (await (await this.fetch(id, '/metrics')).text()).split('\n');
    return Number(lines.find((line) => line.startsWith(`${name} `))?.slice(name.length));
  }

  async destroy(): Promise<void> {
    if (this.inspector) this.connections.push(await this.inspector);
    await Promise.all(this.connections.map((connection) => connection.close()));
    await Promise.all(this.commands.map((command) => command.end('SIGKILL')));
    rmSync(this.folder, { recursive: true, force: true });
  }

  private inspect(): Promise<Inspector> {
    return (this.inspector ??= openInspector(this.config, { plugins: [zmq(), tcp()] }));
  }
}
