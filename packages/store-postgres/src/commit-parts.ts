import type { CommitGroup, Row } from '@cachetree/core';
import { byteaArray, numberArray } from './wire.ts';

/** Keeps a statement far below the protocol's 1 GB, and well within its timeout. */
const PART_CHARACTERS = 8 * 2 ** 20;

/** Splits a group into what one statement can carry, which is nearly always all of it. */
export function partsOf(group: CommitGroup): CommitGroup[] {
  // An upsert may not touch a row twice.
  const lastRows = new Map<string, Row>();
  for (const row of group.rows) lastRows.set(row.key, row);

  let rows: Row[] = [];
  let characters = 0;
  const parts = [{ ...group, rows }];
  for (const row of lastRows.values()) {
    if (characters > PART_CHARACTERS) {
      rows = [];
      characters = 0;
      parts.push({ ...group, rows, receipts: [] });
    }
    rows.push(row);
    characters += row.key.length + (row.value?.length ?? 0);
  }
  return parts;
}

/** The parameters of the `COMMIT` statement, after the owner. */
export function parametersOf({ position, at, rows, receipts }: CommitGroup): unknown[] {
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
  ];
}
