import { lookup } from 'node:dns/promises';
import { BlockList, isIP } from 'node:net';

export interface ResolvedAddress {
  /** With no host name left. */
  readonly url: string;
  readonly ipv6: boolean;
  /** Missing for ipc. */
  readonly tcp?: { readonly host: string; readonly port: number };
  /** True for loopback and ipc. */
  readonly isLocal: boolean;
  readonly ipcPath?: string;
}

const MAX_IPC_PATH_BYTES = process.platform === 'linux' ? 107 : 103;

const loopback = new BlockList();
loopback.addSubnet('127.0.0.0', 8);
loopback.addAddress('::1', 'ipv6');

/** ZeroMQ cannot bind to a host name, and to dial one it would block the thread of all sockets. */
export async function resolveAddress(address: string): Promise<ResolvedAddress> {
  if (address.startsWith('ipc://')) {
    return { url: address, ipv6: false, isLocal: true, ipcPath: address.slice('ipc://'.length) };
  }
  const portAt = address.lastIndexOf(':');
  const ip = await resolveHost(address.slice('tcp://'.length, portAt).replace(/^\[|\]$/g, ''));
  const ipv6 = isIP(ip) === 6;
  return {
    url: `tcp://${ipv6 ? `[${ip}]` : ip}${address.slice(portAt)}`,
    ipv6,
    tcp: { host: ip, port: Number(address.slice(portAt + 1)) },
    isLocal: loopback.check(ip, ipv6 ? 'ipv6' : 'ipv4'),
  };
}

export function ipcPathProblem(path: string): string | undefined {
  if (Buffer.byteLength(path) <= MAX_IPC_PATH_BYTES) return undefined;
  return `is too long for a socket; choose a path of at most ${MAX_IPC_PATH_BYTES} bytes`;
}

export function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** Prefers IPv4, so that both ends agree about a name that has both kinds of address. */
async function resolveHost(host: string): Promise<string> {
  if (host === '*') return '0.0.0.0';
  if (isIP(host)) return host;
  const found = await lookup(host, { all: true });
  const best = found.find(({ family }) => family === 4) ?? found[0];
  if (!best) throw new Error(`${host} has no address`);
  return best.address;
}
