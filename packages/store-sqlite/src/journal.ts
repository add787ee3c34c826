import type { CommitGroup, LogEntry, Receipt, Row } from '@cachetree/core';
import { lastRowsOf, TAG_SEPARATOR, withLabels } from '@cachetree/core/internal';
import type { Database, Statement } from './database.ts';
import { isShort } from './entries.ts';

/** An entry's body, as JSON. This is a stored format. */
type Body = [
  position: number,
  at: number,
  rows: JournalledRow[],
  receipts: [client: string, highest: number, settledBelow: number, body: string][],
  logged?: [number: number, body: string, keepFrom: number | null],
];
type JournalledRow = [
  key: string,
  value: string | null,
  version: number,
  expiresAt: number,
  isEvictable?: boolean,
  tags?: string,
];

/** A fold blocks the event loop, so it gets no more keys and tags than a full commit has rows. */
const MOST_NAMES = 4096;
const MOST_BYTES = 4 * 2 ** 20;
/** Of the tables' rows that it replaces, since freeing a value costs as much as writing it. */
const MOST_HIDDEN_BYTES = 2 * 2 ** 20;

/**
 * Groups that are durable, and not yet in the other tables. Writing a row there dirties a page in
 * each of several trees, where a whole group here is one append. A fold then moves many groups at
 * once, and writes each key and each page once.
 *
 * It holds no deletion and no mark, so it only ever adds a key or replaces its value.
 */
export class Journal {
  /** The last row of each key, which hides the one in the tables. */
  readonly rows = new Map<string, Row>();
  /** In order, without their rows. */
  readonly groups: CommitGroup[] = [];
  private names = 0;
  private bytes = 0;
  private hiddenBytes = 0;
  private readonly insert: Statement<[body: string]>;
  private readonly bodies: Statement<[], string>;
  private readonly deleteAll: Statement<[]>;

  constructor(db: Database) {
    this.insert = db.prepare('INSERT INTO journal (body) VALUES (?)');
    this.deleteAll = db.prepare('DELETE FROM journal');
    this.bodies = db.prepare<[], string>('SELECT body FROM journal ORDER BY number').pluck();
  }

  /** What an earlier owner left, for `noteAppended`. */
  leftovers(): [CommitGroup, body: string][] {
    return this.bodies.all().map((body) => [decode(body), body]);
  }

  /** `undefined` if the group has to go to the tables. A long value would be written twice. */
  bodyFor(group: CommitGroup): string | undefined {
    if (group.marks?.length || group.sweptMarks?.length) return undefined;
    let { names } = this;
    for (const row of group.rows) {
      if (row.value === null || !isShort(row)) return undefined;
      names += namesIn(row);
    }
    if (names > MOST_NAMES) return undefined;
    const body = encode(group);
    return this.bytes + Buffer.byteLength(body) <= MOST_BYTES ? body : undefined;
  }

  mayHide(bytes: number): boolean {
    return this.hiddenBytes + bytes <= MOST_HIDDEN_BYTES;
  }

  // These two are for within a transaction, and the two below for once that has committed.

  append(body: string): void {
    this.insert.run(body);
  }

  erase(): void {
    if (this.groups.length > 0) this.deleteAll.run();
  }

  noteAppended(group: CommitGroup, body: string, hiddenBytes: number): void {
    for (const row of group.rows) {
      this.names += namesIn(row) - namesIn(this.rows.get(row.key));
      this.rows.set(row.key, row);
    }
    this.groups.push({ ...group, rows: [] });
    this.bytes += Buffer.byteLength(body);
    this.hiddenBytes += hiddenBytes;
  }

  noteErased(): void {
    this.rows.clear();
    this.groups.length = this.names = this.bytes = this.hiddenBytes = 0;
  }

  /** Each key's last row, if these came next. */
  rowsWith(next: readonly Row[]): readonly Row[] {
    return this.rows.size === 0 ? next : lastRowsOf([...this.rows.values(), ...next]);
  }

  /** The change log, given its entries in the tables. */
  logAfter(stored: LogEntry[]): LogEntry[] {
    let log = stored;
    for (const { logged } of this.groups) {
      const { keepFrom } = logged ?? {};
      if (keepFrom !== undefined) log = log.filter(({ number }) => number >= keepFrom);
      if (logged) log.push({ number: logged.number, body: logged.body });
    }
    return log;
  }

  /** A client's receipts, given those in the tables. */
  receiptsOf(client: string, stored: Receipt[]): Receipt[] {
    return this.groups
      .flatMap(({ receipts }) => receipts.filter((receipt) => receipt.client === client))
      .reduce(
        (all, it) => [...all.filter(({ highest }) => highest >= it.settledBelow), it],
        stored,
      );
  }
}

function namesIn(row: Row | undefined): number {
  return row ? 1 + (row.tags?.length ?? 0) : 0;
}

function encode({ position, at, rows, receipts, logged }: CommitGroup): string {
  const body: Body = [
    position,
    at,
    rows.map(({ key, value, version, expiresAt, isEvictable = false, tags }) =>
      isEvictable || tags
        ? [key, value, version, expiresAt, isEvictable, tags?.join(TAG_SEPARATOR) ?? '']
        : [key, value, version, expiresAt],
    ),
    receipts.map((it) => [it.client, it.highest, it.settledBelow, it.body]),
  ];
  if (logged) body[4] = [logged.number, logged.body, logged.keepFrom ?? null];
  return JSON.stringify(body);
}

function decode(text: string): CommitGroup {
  const [position, at, rows, receipts, logged] = JSON.parse(text) as Body;
  return {
    position,
    at,
    rows: rows.map(([key, value, version, expiresAt, isEvictable = false, tags = '']) =>
      withLabels({ key, value, version, expiresAt }, tags, isEvictable),
    ),
    receipts: receipts.map(([client, highest, settledBelow, body]) => {
      return { client, highest, settledBelow, body };
    }),
    logged: logged && { number: logged[0], body: logged[1], keepFrom: logged[2] ?? undefined },
  };
}
