import assert from 'node:assert/strict';
import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePorts } from '@cachetree/core/internal';
import type { Shell } from './shell.ts';

/** A guard against hangs. */
const PATIENCE_MS = 60_000;

export async function eventually<T>(attempt: () => T | Promise<T>): Promise<T> {
  for (const deadline = performance.now() + PATIENCE_MS; ; await sleep(50)) {
    try {
      return await attempt();
    } catch (error) {
      if (performance.now() > deadline) throw error;
    }
  }
}

/** Answers as the example's source.js does, with the number of the read, and can be slow. */
export class Source {
  reads = 0;
  missing: string | undefined;
  private hold: { path: string; waiting: (() => void)[] } | undefined;
  private readonly server = createServer(({ url = '' }, response) => {
    const text = `${url.slice(1)} ${++this.reads}`;
    const answer = (): void => void response.writeHead(url === this.missing ? 404 : 200).end(text);
    if (url === this.hold?.path) this.hold.waiting.push(answer);
    else answer();
  });

  async listen(): Promise<number> {
    await once(this.server.listen(0, '127.0.0.1').unref(), 'listening');
    return (this.server.address() as AddressInfo).port;
  }

  /** No read of `name` is answered until `body` ends. Its argument asserts that one is waiting. */
  async holding<T>(name: string, body: (assertAsked: () => void) => Promise<T>): Promise<T> {
    const { waiting } = (this.hold = { path: `/${name}`, waiting: [] as (() => void)[] });
    try {
      return await body(() => assert.ok(waiting.length > 0, `nobody has asked for ${name}`));
    } finally {
      this.hold = undefined;
      for (const answer of waiting) answer();
    }
  }
}

/** One `next start` of the example. */
export class Instance {
  log = '';
  private readonly closed: Promise<unknown>;

  private constructor(
    private readonly child: ChildProcess,
    private readonly port: number,
  ) {
    this.closed = once(child, 'close');
    for (const stream of [child.stdout, child.stderr]) stream?.on('data', (it) => (this.log += it));
  }

  static async start(user: Shell): Promise<Instance> {
    const port = await freePorts(1);
    const flags = ['--hostname', '127.0.0.1', '--port', `${port}`];
    const instance = new Instance(user.start('node_modules/.bin/next', 'start', ...flags), port);
    await eventually(() => assert.match(instance.log, /Ready/));
    return instance;
  }

  request(path: string, method = 'GET'): Promise<Response> {
    const signal = AbortSignal.timeout(PATIENCE_MS);
    return fetch(`http://127.0.0.1:${this.port}${path}`, { method, signal });
  }

  async text(path: string): Promise<string> {
    const response = await this.request(path);
    assert.equal(response.status, 200, `${path} gave ${response.status}\n${this.log}`);
    return response.text();
  }

  /** Which of the source's reads a page shows. */
  async shown(path: string): Promise<number> {
    const [, read] = /<h1>\w+ (\d+)<\/h1>/.exec(await this.text(path)) ?? [];
    assert.ok(read, `${path} shows no data\n${this.log}`);
    return Number(read);
  }

  async post(path: string): Promise<void> {
    assert.equal((await this.request(path, 'POST')).status, 204, this.log);
  }

  async stop(): Promise<void> {
    this.child.kill('SIGKILL');
    await this.closed;
  }
}
