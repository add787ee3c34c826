import { codeOf } from '@cachetree/core/sockets/internal';
import type { Event } from 'zeromq';
import { NO_ROOM } from './gatekeeper.ts';
import type { Keyring } from './keys.ts';

export interface Target {
  readonly node: string;
  readonly address: string;
}

/** What to check, if this event means that a connection has failed. */
export function explainFailure(
  event: Event,
  { node, address }: Target,
  keyring: Keyring | undefined,
): string | undefined {
  const peer = `${node} at ${address}`;
  if (isTurnedAway(event)) {
    return `${peer} is at its limit of open file descriptors; raise "ulimit -n" for ${node}`;
  }
  switch (event.type) {
    case 'connect:retry':
      return `nothing is listening at ${address}; check that ${node} is running and can be reached`;
    case 'disconnect':
      return `${peer} closed the connection; check that it is running`;
    case 'handshake:error:auth':
      return (
        `${peer} does not admit the key "${keyring?.name}"; check that ${keyring?.name}.pub is ` +
        `in that node's keys.dir (and in keys.admitted, if set), then restart the node`
      );
    case 'handshake:error:protocol':
    case 'handshake:error:other':
      break;
    default:
      return undefined;
  }
  const code = codeOf(event.error);
  if (code === 'ERR_ZMTP_MECHANISM_MISMATCH') {
    return keyring
      ? `${peer} uses no keys, but this config has "keys"; give both the same setting`
      : `${peer} wants keys, but this config has none; add "keys" with an admitted pair`;
  }
  if (code === 'EAGAIN') return explainSilence({ node, address });
  // A node hangs up without a word on the wrong key, and sometimes before its greeting is read.
  return keyring
    ? `${peer} hung up during the handshake; check that ${node}.pub here is that node's ` +
        `public key, and that its config has "keys" and "transport: zmq" too`
    : `${peer} hung up during the handshake; check whether it wants keys, as this config has ` +
        `none, and that it is a cachetree node with "transport: zmq"`;
}

export function isTurnedAway(event: Event): boolean {
  return event.type === 'handshake:error:auth' && event.error.status === NO_ROOM;
}

export function explainSilence({ node, address }: Target): string {
  return `${address} does not answer; check that ${node} is what listens there, and is not paused`;
}
