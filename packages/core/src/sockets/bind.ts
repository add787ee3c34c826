import { once } from 'node:events';
import { lstat, mkdir, rm } from 'node:fs/promises';
import { connect } from 'node:net';
import { dirname } from 'node:path';
import type { Config, NodeConfig } from '../config/config.ts';
import { invalidConfig } from '../config/invalid.ts';
import { messageOf } from '../errors.ts';
import { codeOf, ipcPathProblem, resolveAddress, type ResolvedAddress } from './address.ts';

const HOW_TO_ENCRYPT = { keys: '"keys" (see "cachetree keygen")', secret: '"secret"' };
const IN_USE = 'is already in use; stop what is listening there, or choose another address';
const NOT_HERE = 'is not an address of this host; run the node there, or set "listen"';
const BIND_PROBLEMS: Readonly<Record<string, string>> = {
  EADDRINUSE: `${IN_USE} (or "basePort")`,
  EADDRNOTAVAIL: NOT_HERE,
  ENODEV: NOT_HERE,
  EACCES: 'needs a permission that this user lacks; choose another address',
};

/** Where a node will listen, if that is allowed. `encryption` is the transport's setting for it. */
export async function listenAddress(
  config: Config,
  id: string,
  encryption: keyof typeof HOW_TO_ENCRYPT,
): Promise<ResolvedAddress> {
  const { address, listen = address } = config.nodes[id] as NodeConfig;
  const resolved = await resolveAddress(listen).catch((error: unknown) => {
    throw listenRefusal(
      config,
      id,
      `cannot be resolved (${messageOf(error)}); check the host name`,
    );
  });
  if (resolved.isLocal || config[encryption] || config.insecure) return resolved;
  throw listenRefusal(
    config,
    id,
    'is open to other hosts, which could read and write everything; ' +
      `add ${HOW_TO_ENCRYPT[encryption]}, or set "insecure: true" on a network that you trust`,
  );
}

export function bindProblem(error: unknown): string {
  return BIND_PROBLEMS[codeOf(error) ?? ''] ?? `cannot be listened on: ${messageOf(error)}`;
}

/** Clears a dead process's socket away, or else says what is wrong with the path. */
export async function prepareIpcPath(path: string): Promise<string | undefined> {
  const problem = ipcPathProblem(path);
  if (problem) return problem;
  await mkdir(dirname(path), { recursive: true, mode: 0o700 });
  const existing = await lstat(path).catch(() => undefined);
  if (!existing) return undefined;
  if (!existing.isSocket()) return 'is a file, not a socket; move it, or choose another path';
  const probe = connect(path);
  try {
    await once(probe, 'connect');
    return IN_USE;
  } catch (error) {
    if (codeOf(error) === 'ECONNREFUSED') await rm(path, { force: true });
    else if (codeOf(error) !== 'ENOENT') throw error;
    return undefined;
  } finally {
    probe.destroy();
  }
}

export function listenRefusal(config: Config, id: string, problem: string): Error {
  const { address, listen } = config.nodes[id] as NodeConfig;
  const field = `nodes.${id}.${listen ? 'listen' : 'address'}`;
  return invalidConfig(config, field, `${listen ?? address} ${problem}`);
}
