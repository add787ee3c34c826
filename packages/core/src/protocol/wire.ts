import type { Packet } from '../ports/transport.ts';
import { DOWN, UP, type Fields, type Layout } from './layouts.ts';
import type { Batch, Message, MessageType } from './messages.ts';
import { MalformedPacket, PacketReader } from './packet-reader.ts';

// A packet is [goesUp, link, seq], then each message as its code and its fields.

export const MESSAGE_TYPES = [...Object.keys(UP), ...Object.keys(DOWN)] as readonly MessageType[];

const upLayouts: readonly Layout<Message>[] = Object.values(UP);
const downLayouts: readonly Layout<Message>[] = Object.values(DOWN);

const encoders = new Map<string, { code: number; layout: Layout<Message> }>(
  [UP, DOWN].flatMap((table) =>
    Object.entries(table).map(([type, layout], code) => [type, { code, layout }] as const),
  ),
);

export function encodeBatch(batch: Batch): Packet {
  const out: Fields = [batch.type === 'up', batch.link, batch.seq];
  for (const message of batch.messages) {
    const encoder = encoders.get(message.type);
    if (!encoder) throw new TypeError(`no layout for a ${message.type} message`);
    out.push(encoder.code);
    encoder.layout.put(message, out);
  }
  return out;
}

/** Returns `undefined` for anything but a whole, well-typed batch. */
export function decodeBatch(peer: string, packet: unknown): Batch | undefined {
  if (!Array.isArray(packet)) return undefined;
  const reader = new PacketReader(packet);
  try {
    const goesUp = reader.flag();
    const link = reader.text();
    const seq = reader.count();
    const layouts = goesUp ? upLayouts : downLayouts;
    const messages: Message[] = [];
    do messages.push(reader.oneOf(layouts).take(reader));
    while (!reader.done);
    return { type: goesUp ? 'up' : 'down', peer, link, seq, messages } as Batch;
  } catch (error) {
    if (error instanceof MalformedPacket) return undefined;
    throw error;
  }
}
