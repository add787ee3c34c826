import { once } from 'node:events';
import { lstat, mkdir } from 'node:fs/promises';
import { connect } from 'node:net';
import { dirname } from 'node:path';
import { invalidConfig, type Config, type NodeConfig } from '@cachetree/core';
import { messageOf } from '@cachetree/core/internal';
import type { Router } from 'zeromq';
import { resolveAddress, type ResolvedAddress } from './address.ts';
import { codeOf } from './sockets.ts';

const MAX_IPC_PATH_BYTES = process.platform === 'linux' ? 107 : 103;
const IN_USE = 'is already in use; stop what is listening there, or choose another address';
const NOT_HERE = 'is not an address of this host; run the node there, or set "listen"';
const BIND_PROBLEMS: Readonly<Record<string, string>> = {
  EADDRINUSE: `${IN_USE} (or "basePort")`,
  EADDRNOTAVAIL: NOT_HERE,
  ENODEV: NOT_HERE,
  EACCES: 'needs a permission that this user lacks; choose another address',
};

/** Where a node will listen, if that is allowed. */
export async function listenAddress(config: Config, id: string): Promise<ResolvedAddress> {
  const { address, listen = address } = config.nodes[id] as NodeConfig;
  const resolved = await resolveAddress(listen).catch((error: unknown) => {
    throw refusal(config, id, `cannot be resolved (${messageOf(error)}); check the host name`);
  });
  if (resolved.isLocal || config.keys || config.insecure) return resolved;
  throw refusal(
    config,
    id,
    'is open to other hosts, which could read and write everything; ' +
      'add "keys" (see "cachetree keygen"), or set "insecure: true" on a network that you trust',
  );
}

export async function bindNode(router: Router, config: Config, id: string): Promise<void> {
  const { url, ipv6, ipcPath } = await listenAddress(config, id);
  let problem: string | undefined;
  try {
    problem = ipcPath && (await prepareIpcPath(ipcPath));
    router.ipv6 = ipv6;
    if (!problem) await router.bind(url);
  } catch (error) {
    problem = BIND_PROBLEMS[codeOf(error) ?? ''] ?? `cannot be listened on: ${messageOf(error)}`;
  }
  if (problem) throw refusal(config, id, problem);
}

/** ZeroMQ deletes whatever is at the path, so only a dead process's socket may be there. */
async function prepareIpcPath(path: string): Promise<string | undefined> {
  if (Buffer.byteLength(path) > MAX_IPC_PATH_BYTES) {
    return `is too long for a socket; choose a path of at most ${MAX_IPC_PATH_BYTES} bytes`;
  }
  await mkdir(dirname(path), { recursive: true, mode: 0o700 });
  const existing = await lstat(path).catch(() => undefined);
  if (!existing) return undefined;
  if (!existing.isSocket()) return 'is a file, not a socket; move it, or choose another path';
  const probe = connect(path);
  try {
    await once(probe, 'connect');
    return IN_USE;
  } catch (error) {
    if (codeOf(error) === 'ECONNREFUSED' || codeOf(error) === 'ENOENT') return undefined;
    throw error;
  } finally {
    probe.destroy();
  }
}

function refusal(config: Config, id: string, problem: string): Error {
  const { address, listen } = config.nodes[id] as NodeConfig;
  const field = `nodes.${id}.${listen ? 'listen' : 'address'}`;
  return invalidConfig(config, field, `${listen ?? address} ${problem}`);
}
