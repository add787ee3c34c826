import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePorts } from '@cachetree/core/internal';
import { expect, onTestFinished } from 'vitest';
import { zmq } from '../src/index.ts';

export function scratchDir() {
  const dir = mkdtempSync(join(tmpdir(), 'cachetree-'));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  return dir;
}

/** A config with the one node `db`. */
export async function oneNode({ address, listen, ...rest } = {}) {
  address ??= `tcp://127.0.0.1:${await freePorts(1)}`;
  return { file: 'tree.yaml', lease: 20_000, nodes: { db: { address, listen } }, ...rest };
}

/** Opens an endpoint for the length of a test. A node echoes, unless told what else to do. */
export async function open(config, id, react = id === 'db' ? echo : () => {}) {
  const seen = { packets: [], malformed: 0 };
  const endpoint = await zmq()
    .network(config, 'join')
    .open(id, {
      receive(from, packet) {
        seen.packets.push(packet);
        react(endpoint, from, packet);
      },
      malformed: () => seen.malformed++,
    });
  onTestFinished(() => endpoint.close());
  return { endpoint, seen };
}

const echo = (endpoint, from, packet) => endpoint.send(from, packet);

export const eventually = (read) => expect.poll(read, { timeout: 60_000, interval: 5 });

export async function expectEcho(config, id = 'client') {
  const { endpoint, seen } = await open(config, id);
  endpoint.send('db', ['hello']);
  await eventually(() => seen.packets).toEqual([['hello']]);
}

export async function expectRefusal(opening, pattern) {
  await expect(opening).rejects.toMatchObject({
    code: 'INVALID_CONFIG',
    message: expect.stringMatching(pattern),
  });
}
