import { isIPv6 } from 'node:net';
import { badOption } from '@cachetree/core/internal';

interface Place {
  readonly host?: string;
  readonly port?: number;
}

/** Where an owner listens, and what it tells the others. Whatever is missing is found out then. */
export interface Whereabouts {
  readonly listen: Place;
  readonly advertise: Place;
}

const PLACE = /^(?:tcp:\/\/)?(?:(\d+)|(\w[\w.-]*|\*|\[([^\]]+)\])(?::(\d+))?)$/;
const ANY_HOST = ['0.0.0.0', '[::]'];
const FORMS = 'a port, a host, or HOST:PORT';

/** Throws if an option is wrong. */
export function whereaboutsOf(options: { listen?: unknown; advertise?: unknown }): Whereabouts {
  const advertise = placeOf('advertise', options.advertise);
  if (ANY_HOST.includes(advertise.host ?? '') || advertise.port === 0) {
    throw badOption('advertise', options.advertise, 'an address that other instances can reach');
  }
  return { listen: placeOf('listen', options.listen), advertise };
}

/** By default only the interface that leads to the store, which is loopback if that is on this host. */
export function addressToBind({ listen, advertise }: Whereabouts, localHost: string): string {
  // An advertised host need not be this machine's own, as behind NAT.
  const anyHost = advertise.host?.startsWith('[') ? '[::]' : '0.0.0.0';
  const host = listen.host ?? (advertise.host ? anyHost : bracketed(localHost));
  return `tcp://${host}:${listen.port ?? advertise.port ?? 0}`;
}

export function addressToTell(
  { listen, advertise }: Whereabouts,
  localHost: string,
  boundAddress: string,
): string {
  const ownHost =
    listen.host && !ANY_HOST.includes(listen.host) ? listen.host : bracketed(localHost);
  const boundPort = boundAddress.slice(boundAddress.lastIndexOf(':') + 1);
  return `tcp://${advertise.host ?? ownHost}:${advertise.port ?? boundPort}`;
}

function placeOf(name: string, given: unknown): Place {
  if (given === undefined) return {};
  const text = typeof given === 'string' || Number.isInteger(given) ? String(given) : '';
  const [isMatch, onlyPort, host, ipv6, port = onlyPort] = PLACE.exec(bracketed(text)) ?? [];
  if (!isMatch || Number(port) > 65_535 || (ipv6 !== undefined && !isIPv6(ipv6))) {
    throw badOption(name, given, FORMS);
  }
  return {
    host: host === '*' ? '0.0.0.0' : host,
    port: port === undefined ? undefined : Number(port),
  };
}

function bracketed(host: string): string {
  return isIPv6(host) ? `[${host}]` : host;
}
