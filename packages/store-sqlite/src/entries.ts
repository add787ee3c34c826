import type { Row } from '@cachetree/core';
import { isLabelled, untaggedSizeIn } from '@cachetree/core/internal';
import type { Database, Statement } from './database.ts';
import { BYTES } from './rows.ts';

/** Starting a statement costs about as much as writing a row. */
const ROWS_PER_STATEMENT = 32;
/** A statement of many rows copies each value once more, which costs a longer one more than that. */
const SHORT_VALUE = 2048;

const PLACES = Array.from({ length: ROWS_PER_STATEMENT }, (_, place) => place);

type Sizes = [keptBytes: number, evictableBytes: number];

const SUM_OF_SIZES = `
  SELECT total(iif(is_evictable, 0, coalesce(size, ${untaggedSizeIn('entries')}))),
    total(iif(is_evictable, size, 0))
  FROM (VALUES ${PLACES.map(() => `(${BYTES})`).join()}) AS asked
    CROSS JOIN entries ON entries.key = asked.column1
    LEFT JOIN labels ON is_labelled AND labels.key = entries.key`;

export interface Replaced {
  /** The size of the rows that had no labels. */
  bytes: number;
  /** The keys of the others. */
  readonly labelled: string[];
}

/** Writes to `entries`. Its upsert tells what it overwrites, which spares a search for each key. */
export class Entries {
  private readonly putOne: Statement<unknown[]>;
  private readonly putMany: Statement<unknown[]>;
  private readonly sumOf: Statement<(string | null)[], Sizes>;
  private replaced: Replaced = { bytes: 0, labelled: [] };

  constructor(db: Database) {
    db.function('replacing', { directOnly: true }, (sizeOrKey: number | string) => {
      if (typeof sizeOrKey === 'number') this.replaced.bytes += sizeOrKey;
      else this.replaced.labelled.push(sizeOrKey);
    });
    this.putOne = db.prepare(upsertOf(1));
    this.putMany = db.prepare(upsertOf(ROWS_PER_STATEMENT));
    this.sumOf = db.prepare<(string | null)[], Sizes>(SUM_OF_SIZES).raw();
  }

  /** What the rows of these keys add to the store's size, in parts. No key may be repeated. */
  *sizesOf(keys: readonly string[]): Generator<Sizes> {
    for (let start = 0; start < keys.length; start += ROWS_PER_STATEMENT) {
      yield this.sumOf.get(...PLACES.map((place) => keys[start + place] ?? null)) as Sizes;
    }
  }

  put(rows: readonly Row[], at: number): Replaced {
    this.replaced = { bytes: 0, labelled: [] };
    for (let start = 0; start < rows.length; start += ROWS_PER_STATEMENT) {
      const batch = rows.slice(start, start + ROWS_PER_STATEMENT);
      if (batch.length === ROWS_PER_STATEMENT && batch.every(isShort)) {
        this.putMany.run(...parametersOf(batch, at));
      } else {
        for (const row of batch) this.putOne.run(...parametersOf([row], at));
      }
    }
    return this.replaced;
  }
}

export function isShort({ value }: Row): boolean {
  return value === null || value.length <= SHORT_VALUE;
}

function parametersOf(rows: readonly Row[], at: number): unknown[] {
  const parameters: unknown[] = [];
  for (const row of rows) {
    const { key, value, version, expiresAt } = row;
    const deletedAt = value === null ? at : null;
    parameters.push(key, value, version, expiresAt, deletedAt, isLabelled(row) ? 1 : null);
  }
  return parameters;
}

function upsertOf(rows: number): string {
  return `
    INSERT INTO entries (key, value, version, expires_at, deleted_at, is_labelled)
    VALUES ${Array<string>(rows).fill(`(${BYTES}, ${BYTES}, ?, ?, ?, ?)`).join()}
    ON CONFLICT (key) DO UPDATE SET value = excluded.value, version = excluded.version,
      expires_at = excluded.expires_at, deleted_at = excluded.deleted_at,
      is_labelled = excluded.is_labelled
    WHERE replacing(iif(is_labelled, CAST(key AS TEXT), coalesce(${untaggedSizeIn('entries')}, 0))) IS NULL`;
}
