import { hkdfSync } from 'node:crypto';
import type { Socket } from 'node:net';
import { connect, createSecureContext, TLSSocket } from 'node:tls';
import type { SecureContext, TlsOptions } from 'node:tls';

/** A pre-shared key, and the name by which a dialer tells a listener which one it means. */
export interface Key {
  readonly identity: string;
  readonly psk: Buffer;
}

/** A fatal `insufficient_security` alert: how a listener with no secret answers TLS. */
export const NO_SECRET_ALERT = Buffer.of(0x15, 3, 3, 0, 2, 2, 71);

export function keyOf(secret: string): Key {
  const derive = (use: string, bytes: number): Buffer =>
    Buffer.from(hkdfSync('sha256', secret, 'cachetree/1', use, bytes));
  return { identity: derive('identity', 16).toString('hex'), psk: derive('key', 32) };
}

let context: SecureContext | undefined;

/** It has no certificate and trusts none. Node.js binds a pre-shared key to SHA-256. */
function secureContext(): SecureContext {
  const ciphers = 'TLS_AES_128_GCM_SHA256';
  const version = 'TLSv1.3';
  return (context ??= createSecureContext({
    minVersion: version,
    maxVersion: version,
    ciphers,
    ca: [],
  }));
}

/** Nothing may be sent or believed until `usedKey` says so. */
export function dialTls(socket: Socket, key: Key): TLSSocket {
  return connect({
    socket,
    secureContext: secureContext(),
    pskCallback: () => key,
    // `usedKey` refuses every certificate, valid or not.
    rejectUnauthorized: false,
    checkServerIdentity: () => undefined,
  });
}

/** A server is free to ignore the key and show a certificate, and the handshake then succeeds. */
export function usedKey(socket: TLSSocket): boolean {
  return socket.isSessionReused() && socket.getPeerX509Certificate() === undefined;
}

/** Emits `secure` only for a peer that knows the key which `keyFor` gave: there is no other way. */
export function acceptTls(
  socket: Socket,
  keyFor: (identity: string) => Key | undefined,
): TLSSocket {
  const options: TlsOptions = { pskCallback: (_, identity) => keyFor(identity)?.psk ?? null };
  const secure = new TLSSocket(socket, {
    ...options,
    isServer: true,
    secureContext: secureContext(),
  });
  // Outside a `tls.Server`, this is the only sign of a bad record.
  return secure.on('_tlsError', () => secure.destroy());
}
