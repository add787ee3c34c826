import { invalidConfig, type Config } from '@cachetree/core';
import type { Client } from 'pg';
import { tlsOf } from './tls.ts';

/** What a server or a pooler has refused, and the next try leaves out. */
export interface Concessions {
  readonly withoutTls?: boolean;
  readonly withoutOptions?: boolean;
}

/** Makes the driver's clients for one URL. */
export interface Driver {
  readonly isTlsOptional: boolean;
  /** From the URL or `PGOPTIONS`. */
  readonly options: string;
  client(concessions?: Concessions): Client;
}

/** Checks the URL. Nothing is sent. */
export async function driverFor(config: Config, keepAliveMs: number): Promise<Driver> {
  const { default: pg } = await import('pg');
  const malformed = invalidConfig(
    config,
    'store',
    'must look like postgres://USER:PASSWORD@HOST:PORT/DATABASE, with any / ? # or @ inside a part percent-encoded',
  );
  // After an unescaped / ? or #, the rest of a password would be taken for names, and shown.
  if (!/^postgres(ql)?:\/\/[^/?#]*([/?#][^@]*)?$/.test(config.store)) throw malformed;
  try {
    const { url, ssl, isOptional = false } = tlsOf(config.store);
    const client = ({ withoutTls, withoutOptions }: Concessions = {}): Client => {
      const tls = withoutTls ? false : ssl && { ...ssl };
      const made = new pg.Client({
        connectionString: url,
        ssl: tls,
        fallback_application_name: 'cachetree',
        keepAlive: true,
        keepAliveInitialDelayMillis: keepAliveMs,
        // Results stay text, whatever parsers the application has registered with the driver.
        types: { getTypeParser: () => (text: unknown) => text },
      });
      // Older drivers keep the brackets of an IPv6 address, and check the certificate of any
      // address against "localhost".
      made.host = made.host.replace(/^\[(.*)\]$/, '$1');
      if (tls) tls.host = made.host;
      if (withoutOptions) startupOf(made).options = undefined;
      return made;
    };
    return { client, isTlsOptional: isOptional, options: startupOf(client()).options ?? '' };
  } catch (error) {
    const { path } = error as NodeJS.ErrnoException;
    throw path ? invalidConfig(config, 'store', `cannot read ${path}`) : malformed;
  }
}

/** The process id that the other end gave on connecting. A pooler makes one up. */
export function announcedPid(client: Client): number {
  return (client as Client & { processID: number }).processID;
}

function startupOf(client: Client): { options?: string } {
  return (client as Client & { connectionParameters: { options?: string } }).connectionParameters;
}
