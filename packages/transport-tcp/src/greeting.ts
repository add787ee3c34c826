import type { Socket } from 'node:net';
import type { Packet } from '@cachetree/core';
import { decodeFrame, encodePacket } from '@cachetree/core/sockets/internal';
import { frameOf, HEAD_BYTES } from './frames.ts';

// Each side's first bytes, inside TLS if there is any, are the mark and a frame of one packet. The
// dialer's is [id, ticket or null]. The listener's is [verdict, id], and then frames may follow.

export const MARK = Buffer.from('cachetree/1\n');
export const FIRST_BYTE = { plain: MARK[0], tls: 0x16, zeromq: 0xff } as const;
const MAX_GREETING_BYTES = 1024;

export type Verdict = 'welcome' | 'wants-secret' | 'not-admitted' | 'cannot-admit';

export function greeting(packet: Packet): Buffer {
  const bytes = encodePacket(packet);
  return Buffer.concat([MARK, frameOf([bytes], bytes.length)]);
}

/** Leaves the socket paused, with whatever came after the greeting unread. */
export async function readGreeting(socket: Socket): Promise<Packet | 'zeromq' | 'stranger'> {
  const bodyAt = MARK.length + HEAD_BYTES;
  let bytes = await nextChunk(socket);
  if (bytes[0] === FIRST_BYTE.zeromq) return 'zeromq';
  for (; ; bytes = Buffer.concat([bytes, await nextChunk(socket)])) {
    if (!bytes.subarray(0, MARK.length).equals(MARK.subarray(0, bytes.length))) return 'stranger';
    if (bytes.length < bodyAt) continue;
    const end = bodyAt + bytes.readUInt32BE(MARK.length);
    if (end > MAX_GREETING_BYTES) return 'stranger';
    if (bytes.length < end) continue;
    if (bytes.length > end) socket.unshift(bytes.subarray(end));
    return decodeFrame(bytes.subarray(bodyAt, end))?.[0] ?? 'stranger';
  }
}

export async function nextChunk(socket: Socket): Promise<Buffer> {
  for (;;) {
    const chunk = socket.read() as Buffer | null;
    if (chunk) return chunk;
    await next(socket, 'readable');
  }
}

/** Like `once`, but it also rejects if the socket closes, or has closed. */
export function next(socket: Socket, event: string): Promise<void> {
  return new Promise((resolve, reject) => {
    function settle(error?: Error): void {
      socket.off(event, happened).off('error', settle).off('close', closed);
      if (error) reject(error);
      else resolve();
    }
    const happened = (): void => settle();
    const closed = (): void =>
      settle(socket.errored ?? Object.assign(new Error('closed'), { code: 'ECONNRESET' }));
    if (socket.destroyed) closed();
    else socket.on(event, happened).on('error', settle).on('close', closed);
  });
}

/** Only the close is acted on. An error of TLS would not close the socket by itself. */
export function closeOnError<S extends Socket>(socket: S): S {
  return socket.on('error', () => socket.destroy());
}
