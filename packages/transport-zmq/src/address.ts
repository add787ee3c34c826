import { lookup } from 'node:dns/promises';
import { BlockList, isIP } from 'node:net';

export interface ResolvedAddress {
  /** As ZeroMQ takes it, with no host name left. */
  readonly url: string;
  readonly ipv6: boolean;
  /** True for loopback and ipc. */
  readonly isLocal: boolean;
  readonly ipcPath?: string;
}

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
    isLocal: loopback.check(ip, ipv6 ? 'ipv6' : 'ipv4'),
  };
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
