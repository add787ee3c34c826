import { z } from 'zod';
import type { NodeStatus } from '../roles/view.ts';
import type { HeldItem } from '../runtime/node.ts';

// An inspection is one packet each way, outside any link: [mark, id, JSON]. It can only read.

export const QUERY_MARK = 'inspect';
export const REPORT_MARK = 'report';

export const querySchema = z.union([
  z.object({ want: z.literal('status') }),
  z.object({ want: z.literal('page'), cursor: z.string().optional() }),
  z.object({ want: z.literal('keys'), keys: z.array(z.string()).max(1024) }),
]);
export type Query = z.infer<typeof querySchema>;

/** A cache's items are true at `status.position`. The database's may be from a little before. */
export interface Report {
  readonly status: NodeStatus;
  readonly items: readonly HeldItem[];
  /** For a page: where the next starts; missing after the last. */
  readonly cursor?: string;
}

/** The id and the JSON of a packet with that mark. */
export function unwrap(mark: string, packet: unknown): [id: number, body: unknown] | undefined {
  if (!Array.isArray(packet) || packet[0] !== mark) return undefined;
  const [, id, json] = packet as unknown[];
  if (!Number.isSafeInteger(id) || typeof json !== 'string') return undefined;
  try {
    return [id as number, JSON.parse(json)];
  } catch {
    return undefined;
  }
}
