import { isIPv6 } from 'node:net';
import { resolve } from 'node:path';

export const LOOPBACK = '127.0.0.1';
export const MAX_PORT = 65_535;

const HOST_AND_PORT = /^(?:(\w[\w.-]*|\*|\[([^\]]+)\]):)?(\d{1,5})$/;

/** `HOST:PORT` from that, or from a bare port, which means loopback. */
export function toHostPort(text: string): string | undefined {
  const [, host = LOOPBACK, ipv6, digits] = HOST_AND_PORT.exec(text) ?? [];
  const port = Number(digits);
  const isValid = port >= 1 && port <= MAX_PORT && (ipv6 === undefined || isIPv6(ipv6));
  return isValid ? `${host}:${port}` : undefined;
}

/** `tcp://HOST:PORT` or `ipc://PATH`. */
export function toEndpoint(text: string): string | undefined {
  if (/^ipc:\/\/./.test(text)) return text;
  const hostPort = /^tcp:\/\/.+:/.test(text) && toHostPort(text.slice('tcp://'.length));
  return hostPort ? `tcp://${hostPort}` : undefined;
}

export function resolveEndpoint(endpoint: string, folder: string): string {
  return endpoint.replace(/^ipc:\/\/(.+)/s, (_, path: string) => `ipc://${resolve(folder, path)}`);
}

/** Equal for two spellings of one socket, be they endpoints or `HOST:PORT`. */
export function socketOf(address: string): string {
  if (address.startsWith('ipc://')) return address;
  return address
    .toLowerCase()
    .replace(/^tcp:\/\//, '')
    .replace(/^localhost:/, `${LOOPBACK}:`);
}
