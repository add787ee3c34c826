import { readFileSync } from 'node:fs';
import type { ConnectionOptions } from 'node:tls';

/** The driver's versions read these in different ways, and warn about some, so it sees none. */
const TLS_PARAMETER = /^(ssl(mode|rootcert|cert|key)?|uselibpqcompat)(=|$)/;

export interface Tls {
  /** The URL without its parameters about TLS. */
  readonly url: string;
  /** Nothing, if the choice is left to the driver's defaults. */
  readonly ssl?: ConnectionOptions | false;
  /** Whether to go without, if the server will have no TLS. */
  readonly isOptional?: boolean;
}

/** What the URL, or else the environment, asks for. Throws if it names a file that cannot be read. */
export function tlsOf(store: string): Tls {
  const [, base, query = ''] = /^([^?#]*)\??([^#]*)/.exec(store) ?? [];
  const others = query.split('&').filter((pair) => !TLS_PARAMETER.test(pair));
  const url = `${base}?${others.join('&')}`;
  const given = Object.fromEntries(new URLSearchParams(query));
  const mode = modeOf(given);
  if (!mode) return { url };
  if (mode === 'disable') return { url, ssl: false };

  const root = given.sslrootcert || process.env.PGSSLROOTCERT;
  const ca = read(root === 'system' ? undefined : root);
  const isOptional = mode === 'prefer' || mode === 'allow';
  const isLenient = isOptional || (mode === 'require' && given.uselibpqcompat === 'true');
  const ssl: ConnectionOptions = { ca, cert: read(given.sslcert), key: read(given.sslkey) };
  if (mode === 'no-verify' || (isLenient && !root)) ssl.rejectUnauthorized = false;
  // Anybody can get a certificate from a public CA, so only a named one can stand in for the host.
  if (ca && (isLenient || mode === 'verify-ca')) ssl.checkServerIdentity = () => undefined;
  return { url, ssl, isOptional };
}

function modeOf(given: Readonly<Record<string, string>>): string | undefined {
  const { sslmode, ssl, sslrootcert, sslcert, sslkey, sslnegotiation } = given;
  if (sslmode) return sslmode;
  if (sslrootcert || sslcert || sslkey) return 'verify-full';
  if (ssl === '0' || ssl === 'false' || ssl === '') return 'disable';
  if (ssl === 'no-verify') return ssl;
  return ssl || sslnegotiation === 'direct' ? 'verify-full' : process.env.PGSSLMODE;
}

function read(path: string | undefined): Buffer | undefined {
  try {
    return path ? readFileSync(path) : undefined;
  } catch (error) {
    throw Object.assign(error as Error, { path }); // The error for a folder names no path.
  }
}

/** What to do about a failure to connect, if TLS is its cause. */
export function tlsAdvice(message: string): string | undefined {
  if (/does not support SSL/.test(message)) {
    return 'To connect without TLS, set sslmode=prefer or sslmode=disable';
  }
  if (/certificate's altnames/.test(message)) {
    return 'Use a host that it names, or check only its CA with sslmode=verify-ca&sslrootcert=FILE';
  }
  if (
    /self.signed certificate|unable to (verify|get).* certificate|certificate (has expired|signature)/.test(
      message,
    )
  ) {
    return 'Name its CA with sslrootcert=FILE in the URL, or skip the check with sslmode=no-verify';
  }
  return undefined;
}
