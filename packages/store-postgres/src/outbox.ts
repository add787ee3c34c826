import type { Outbox } from '@cachetree/core';
import { SessionError } from './session.ts';
import type { Statement } from './statements.ts';
import { numberArray } from './wire.ts';

/** A subquery, which is run once. Joined instead, it may be run for each row. */
const FITS = 'SELECT count(*) <= $4 AND sum(pg_column_size(tags)) <= $5::float8 FROM found';

/** $2 and $3 the transactions to look for, $4 entries, $5 bytes. It reads one entry too many. */
const READ: Statement = {
  name: 'read_outbox',
  text: `WITH found AS (
      (SELECT * FROM cachetree_outbox WHERE xid = ANY ($2::bigint[]) ORDER BY xid, id LIMIT $4 + 1)
      UNION ALL
      (SELECT * FROM cachetree_outbox WHERE xid >= $3 ORDER BY xid, id LIMIT $4 + 1)
      ORDER BY xid, id LIMIT $4 + 1
    )
    SELECT txid_current_snapshot() AS snapshot, (
      SELECT json_agg(json_build_array(xid, id, CASE WHEN (${FITS}) THEN tags END)) FROM found
    ) AS entries
    FROM cachetree_meta WHERE owner = $1`,
};

const DRAIN: Statement = {
  name: 'drain_outbox',
  text: `WITH owned AS (
      SELECT FROM cachetree_meta WHERE owner = $1
    ), drained AS (
      DELETE FROM cachetree_outbox WHERE EXISTS (SELECT FROM owned) AND ctid = ANY (ARRAY(
        SELECT (SELECT ctid FROM cachetree_outbox WHERE (xid, id) = (given.xid, given.id))
        FROM unnest($2::bigint[], $3::bigint[]) AS given (xid, id)))
    )
    SELECT FROM owned`,
};

/** Text that the database's encoding allows, and UTF-8 does not. */
const UNTRANSLATABLE = /^(22021|22P05)$/;

interface Answer {
  /** `OLDEST:NEXT:RUNNING,…` */
  readonly snapshot: string;
  readonly entries: string | null;
}

type Entry = readonly [xid: number, id: number, tags: string[] | null];
type Ask = (statement: Statement, values: unknown[]) => Promise<[Answer, ...Answer[]]>;

/**
 * Reads the outbox without walking over drained rows, which stay until a vacuum. A cursor would
 * miss a transaction that commits late. So each is looked for until a read has seen both that it
 * has ended, and that it has no rows.
 */
export class OutboxReader {
  /** Every transaction from this one on is looked for, and of the earlier ones, `pending`. */
  private from = 0;
  private pending: readonly number[] = [];

  constructor(private readonly ask: Ask) {}

  async read(limits: { readonly entries: number; readonly bytes: number }): Promise<Outbox> {
    const values = [numberArray(this.pending), this.from, limits.entries];
    const [answer] = await this.ask(READ, [...values, limits.bytes]).catch((error: unknown) => {
      if (!(error instanceof SessionError && UNTRANSLATABLE.test(error.sqlState ?? '')))
        throw error;
      // As a backlog it is drained unread, and does not block the outbox for good.
      return this.ask(READ, [...values, 0]);
    });
    const found = JSON.parse(answer.entries ?? '[]') as Entry[];
    this.advance(answer.snapshot, found, found.length > limits.entries);
    return {
      entries: found
        .slice(0, limits.entries)
        .map(([xid, id, tags]) => ({ id: `${xid}:${id}`, tags: tags ?? [] })),
      isBacklog: found.some(([, , tags]) => tags === null),
    };
  }

  private advance(snapshot: string, found: readonly Entry[], isCutShort: boolean): void {
    const [, next, running] = snapshot.split(':');
    const seen = found.map(([xid]) => xid);
    const cut = isCutShort ? seen.reduce((one, other) => Math.max(one, other)) : Infinity;
    const reached = Math.min(Number(next), cut);
    const unreached = this.pending.filter((xid) => xid >= reached);
    const open = new Set([
      ...seen,
      ...unreached,
      ...(running ? running.split(',') : []).map(Number),
    ]);
    this.from = Math.max(this.from, reached);
    this.pending = [...open].filter((xid) => xid < this.from);
  }
}

/** The statement that removes entries, and its parameters after the owner. */
export function drainOf(ids: readonly string[]): [Statement, unknown[]] {
  const keys = ids.map((id) => id.split(':').map(Number) as [xid: number, id: number]);
  return [DRAIN, [numberArray(keys.map(([xid]) => xid)), numberArray(keys.map(([, id]) => id))]];
}
