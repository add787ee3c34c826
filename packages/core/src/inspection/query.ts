import * as z from 'zod/mini';
import type { Packet } from '../ports/transport.ts';
import type { NodeStatus } from '../roles/view.ts';
import type { HeldItem } from '../runtime/page.ts';

// An inspection is one packet each way, outside any link: [mark, id, JSON]. It can only read.
// A report's values follow its JSON as they are: escaped, the largest would not fit a packet.

const QUERY_MARK = 'inspect';
const REPORT_MARK = 'report';

const querySchema = z.union([
  z.object({ want: z.literal('status') }),
  z.object({ want: z.literal('page'), cursor: z.optional(z.string()) }),
  z.object({ want: z.literal('keys'), keys: z.array(z.string()).check(z.maxLength(1024)) }),
]);
export type Query = z.infer<typeof querySchema>;

/** A cache's items are true at `status.position`. The database's may be from a little before. */
export interface Report {
  readonly status: NodeStatus;
  readonly items: readonly HeldItem[];
  /** For a page: where the next starts; missing after the last. */
  readonly cursor?: string;
}

/** All that a candidate says while it stands by, whatever it is asked. */
export type StandingBy = 'standby';

export function packQuery(id: number, query: Query): Packet {
  return [QUERY_MARK, id, JSON.stringify(query)];
}

export function unpackQuery(packet: unknown): [id: number, query: Query | undefined] | undefined {
  const [id, body] = unwrap(QUERY_MARK, packet) ?? [];
  return id === undefined ? undefined : [id, querySchema.safeParse(body).data];
}

export function packReport(id: number, report: Report | StandingBy): Packet {
  if (report === 'standby') return [REPORT_MARK, id, JSON.stringify(report)];
  const items = report.items.map(({ key, version }) => ({ key, version }));
  const values = report.items.map(({ value }) => value);
  return [REPORT_MARK, id, JSON.stringify({ ...report, items }), ...values];
}

export function unpackReport(
  packet: unknown,
): [id: number, report: Report | StandingBy] | undefined {
  const [id, body] = unwrap(REPORT_MARK, packet) ?? [];
  const report = body as Report | StandingBy | undefined;
  if (id === undefined) return undefined;
  if (report === 'standby') return [id, report];
  if (!Array.isArray(report?.items)) return undefined;
  const values = (packet as (string | null)[]).slice(3);
  const items = report.items.map((item, at) => ({ ...item, value: values[at] ?? null }));
  return [id, { ...report, items }];
}

/** The id and the JSON of a packet with that mark. */
function unwrap(mark: string, packet: unknown): [id: number, body: unknown] | undefined {
  if (!Array.isArray(packet) || packet[0] !== mark) return undefined;
  const [, id, json] = packet as unknown[];
  if (!Number.isSafeInteger(id) || typeof json !== 'string') return undefined;
  try {
    return [id as number, JSON.parse(json)];
  } catch {
    return undefined;
  }
}
