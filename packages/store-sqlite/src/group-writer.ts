import type { CommitGroup } from '@cachetree/core';
import { lastRowsOf } from '@cachetree/core/internal';
import type { SqliteCatalog } from './catalog.ts';
import type { Journal } from './journal.ts';
import type { Statements } from './statements.ts';

/** Brings memory in step with a transaction, once that has committed. */
export type Afterwards = () => void;

/** Writes groups to the journal or to the tables, within the caller's transaction. */
export class GroupWriter {
  constructor(
    private readonly sql: Statements,
    private readonly catalog: SqliteCatalog,
    private readonly journal: Journal,
  ) {
    // They are not folded here, so that opening needs next to no room on the disk.
    for (const [group, body] of journal.leftovers()) {
      const { size, hiddenBytes } = catalog.sizeWith(group.rows);
      journal.noteAppended(group, body, hiddenBytes);
      catalog.size = size;
    }
  }

  write(given: CommitGroup): Afterwards {
    const group = { ...given, rows: lastRowsOf(given.rows) };
    return this.append(group) ?? this.fold(group);
  }

  /** Moves the journal's groups to the tables, and one more after them. */
  fold(next?: CommitGroup): Afterwards {
    const { journal, catalog } = this;
    const groups = next ? [...journal.groups, next] : journal.groups;
    const last = groups.at(-1);
    if (!last) return () => undefined;
    const size = catalog.write({ ...last, rows: journal.rowsWith(last.rows) });
    for (const { receipts, logged, at } of groups) {
      for (const { client, highest, settledBelow, body } of receipts) {
        this.sql.settleReceipts.run(client, settledBelow);
        this.sql.putReceipt.run(client, highest, settledBelow, at, body);
      }
      if (logged?.keepFrom !== undefined) this.sql.trimLog.run(logged.keepFrom);
      if (logged) this.sql.appendToLog.run(logged.number, logged.body);
    }
    journal.erase();
    return () => {
      journal.noteErased();
      catalog.size = size;
    };
  }

  /** `undefined` if the journal does not take the group. */
  private append(group: CommitGroup): Afterwards | undefined {
    const body = this.journal.bodyFor(group);
    if (body === undefined) return undefined;
    const { size, hiddenBytes } = this.catalog.sizeWith(group.rows);
    if (!this.journal.mayHide(hiddenBytes)) return undefined;
    this.journal.append(body);
    return () => {
      this.journal.noteAppended(group, body, hiddenBytes);
      this.catalog.size = size;
    };
  }
}
