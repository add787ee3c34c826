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
      (SELECT *, ctid FROM cachetree_outbox WHERE xid = ANY ($2::bigint[]) ORDER BY xid, id LIMIT $4 + 1)
      UNION ALL
      (SELECT *, ctid FROM cachetree_outbox WHERE xid >= $3 ORDER BY xid, id LIMIT $4 + 1)
      ORDER BY xid, id LIMIT $4 + 1
    )
    SELECT txid_current_snapshot() AS snapshot, entries.* FROM cachetree_meta, (
      SELECT string_agg(concat(xid, ':', id, ':', ctid), ' ') AS ids,
        json_agg(tags) FILTER (WHERE (${FITS})) AS tags
      FROM found
    ) AS entries
    WHERE owner = $1`,
};

/**
 * A row is nearly always where it was read, and `+ 0` keeps that look away from the index. The
 * search is for a table that has been rewritten since.
 */
const DRAIN: Statement = {
  name: 'drain_outbox',
  text: `WITH owned AS (
      SELECT FROM cachetree_meta WHERE owner = $1
    ), drained AS (
      DELETE FROM cachetree_outbox WHERE EXISTS (SELECT FROM owned) AND ctid = ANY (ARRAY(
        SELECT coalesce(
          (SELECT ctid FROM cachetree_outbox
            WHERE ctid = place AND (xid + 0, id + 0) = (given.xid, given.id)),
          (SELECT ctid FROM cachetree_outbox WHERE (xid, id) = (given.xid, given.id)))
        FROM unnest($2::bigint[], $3::bigint[], $4::tid[]) AS given (xid, id, place)))
    )
    SELECT FROM owned`,
};

/** Text that the database's encoding allows, and UTF-8 does not. */
const UNTRANSLATABLE = /^(22021|22P05)$/;

interface Answer {
  /** `OLDEST:NEXT:RUNNING,…` */
  readonly snapshot: string;
  /** Each is `XID:ID:PLACE`, with spaces between. */
  readonly ids: string | null;
  readonly tags: string | null;
}

type Ask = (statement: Statement, values: unknown[]) => Promise<[Answer, ...Answer[]]>;

/**
 * Reads the outbox without walking over drained rows, which stay until a vacuum. A cursor would
 * miss a transaction that commits late. So each is looked for until a read has seen both that it
 * has ended, and that it has no rows, or until all its rows have been drained.
 */
export class OutboxReader {
  /** Every transaction from this one on is looked for, and of the earlier ones, `pending`. */
  private from = 0;
  private pending: readonly number[] = [];
  /** How many entries the last read found, and what is pending once they have all gone. */
  private last = { count: 0, pendingAfter: this.pending };

  constructor(private readonly ask: Ask) {}

  async read(limits: { readonly entries: number; readonly bytes: number }): Promise<Outbox> {
    const values = [numberArray(this.pending), this.from, limits.entries];
    const [answer] = await this.ask(READ, [...values, limits.bytes]).catch((error: unknown) => {
      if (!(error instanceof SessionError && UNTRANSLATABLE.test(error.sqlState ?? '')))
        throw error;
      // As a backlog it is drained unread, and does not block the outbox for good.
      return this.ask(READ, [...values, 0]);
    });
    const ids = answer.ids?.split(' ') ?? [];
    const tags = JSON.parse(answer.tags ?? '[]') as string[][];
    this.advance(answer.snapshot, ids, ids.length > limits.entries);
    return {
      entries: ids.slice(0, limits.entries).map((id, index) => ({ id, tags: tags[index] ?? [] })),
      isBacklog: tags.length < ids.length,
    };
  }

  /** A commit has removed these entries of the last read. */
  noteDrained(ids: readonly string[]): void {
    if (ids.length === this.last.count) this.pending = this.last.pendingAfter;
  }

  private advance(snapshot: string, ids: readonly string[], isCutShort: boolean): void {
    const [, next, running] = snapshot.split(':');
    const seen = ids.map((id) => parseInt(id));
    const cut = isCutShort ? seen.reduce((one, other) => Math.max(one, other)) : Infinity;
    const reached = Math.min(Number(next), cut);
    const unreached = this.pending.filter((xid) => xid >= reached);
    const unread = [...unreached, ...(running ? running.split(',') : []).map(Number)];
    this.from = Math.max(this.from, reached);
    const earlier = (xids: number[]): number[] => [...new Set(xids)].filter((it) => it < this.from);
    this.pending = earlier([...seen, ...unread]);
    this.last = { count: ids.length, pendingAfter: earlier(unread) };
  }
}

/** The statement that removes entries, and its parameters after the owner. */
export function drainOf(ids: readonly string[]): [Statement, unknown[]] {
  const keys = ids.map((id) => id.split(':'));
  return [DRAIN, [0, 1, 2].map((at) => `{"${keys.map((key) => key[at]).join('","')}"}`)];
}
