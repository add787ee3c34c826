import type { CommitGroup, Row } from '@cachetree/core';
import { isLabelled, lastRowsOf, sizeOf, tagBytesOf } from '@cachetree/core/internal';
import { MARK } from './catalog-statements.ts';
import { drainOf } from './outbox.ts';
import { COMMIT, type Statement } from './statements.ts';
import { byteaArray, byteaArrayLiterals, numberArray } from './wire.ts';

/** Keeps a statement far below the protocol's 1 GB, and well within its timeout. */
const PART_CHARACTERS = 8 * 2 ** 20;
/** An entry in the index of tags takes about as long to write as this much of a value. */
const CHARACTERS_PER_TAG = 512;
/** Each row may replace one with 128 tags, whose entries must then be deleted. */
export const PART_ROWS = 1024;
/** For a server on which a part has run out of time, so that the next try does not fail alike. */
export const CAUTIOUS_PART_ROWS = 128;

/** A statement, and its parameters after the owner. */
export type Part = readonly [statement: Statement, values: unknown[]];

/** The statements that commit a group. Nearly always, one can carry all of it. */
export function partsOf(group: CommitGroup, mostRows: number): Part[] {
  const parts = batchesOf(group.rows, mostRows).map((rows, index): Part => [
    COMMIT,
    parametersOf({ ...group, rows, ...(index > 0 && { receipts: [], logged: undefined }) }),
  ]);
  const { marks = [], sweptMarks = [] } = group;
  if (marks.length + sweptMarks.length > 0) {
    const scopes = byteaArray(marks.map((mark) => mark.scope));
    const versions = numberArray(marks.map((mark) => mark.version));
    parts.push([MARK, [scopes, versions, byteaArray(sweptMarks)]]);
  }
  if (group.drained?.length) parts.push(drainOf(group.drained));
  return parts;
}

function batchesOf(rows: readonly Row[], mostRows: number): Row[][] {
  let batch: Row[] = [];
  let characters = 0;
  const batches = [batch];
  // A statement may not touch a row twice.
  for (const row of lastRowsOf(rows)) {
    if (characters > PART_CHARACTERS || batch.length === mostRows) {
      batches.push((batch = []));
      characters = 0;
    }
    batch.push(row);
    characters += row.key.length + (row.value?.length ?? 0);
    for (const tag of row.tags ?? []) {
      characters += CHARACTERS_PER_TAG + tag.length + row.key.length;
    }
  }
  return batches;
}

function parametersOf({ position, at, rows: given, receipts, logged }: CommitGroup): unknown[] {
  // The arrays of labels end early, and `unnest` fills them up with nulls.
  const labelled = given.filter(isLabelled);
  const rows = labelled.concat(given.filter((row) => !isLabelled(row)));
  return [
    position,
    at,
    byteaArray(rows.map((row) => row.key)),
    byteaArray(rows.map((row) => row.value)),
    numberArray(rows.map((row) => row.version)),
    numberArray(rows.map((row) => row.expiresAt)),
    byteaArray(receipts.map((receipt) => receipt.client)),
    numberArray(receipts.map((receipt) => receipt.highest)),
    numberArray(receipts.map((receipt) => receipt.settledBelow)),
    byteaArray(receipts.map((receipt) => receipt.body)),
    byteaArrayLiterals(labelled.map((row) => row.tags)),
    numberArray(labelled.map(tagBytesOf)),
    numberArray(labelled.map(sizeOf)),
    numberArray(labelled.map((row) => (row.isEvictable ? 1 : 0))),
    rows.reduce((bytes, row) => bytes + (row.isEvictable ? 0 : sizeOf(row)), 0),
    labelled.reduce((bytes, row) => bytes + (row.isEvictable ? sizeOf(row) : 0), 0),
    logged?.number,
    logged && Buffer.from(logged.body),
    logged?.keepFrom,
  ];
}
