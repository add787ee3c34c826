// node:sqlite, made to behave as better-sqlite3 does.
import type { Database, Opening, Statement } from './database.ts';

/** The types of Node.js 20 do not have these. */
interface NodeSqlite {
  readonly DatabaseSync: new (path: string, options?: object) => DatabaseSync;
  readonly StatementSync: { readonly prototype: object };
}

interface DatabaseSync extends Pick<Database, 'exec' | 'function' | 'close'> {
  readonly isOpen: boolean;
  readonly isTransaction: boolean;
  prepare(sql: string): StatementSync;
}

interface StatementSync extends Omit<Statement<unknown[], object>, 'raw' | 'pluck'> {
  setReturnArrays(isOn: boolean): void;
  setAllowUnknownNamedParameters(isOn: boolean): void;
}

let sqlite: NodeSqlite | undefined;
/** Node.js 22 and early releases of 24 cut a text short at a NUL, so there it is read as bytes. */
let cutsText = false;

/** False before Node.js 22.16, whose module is missing, behind a flag, or lacks what is used here. */
export function loadNodeSqlite(): boolean {
  if (sqlite) return true;
  const found = withoutItsWarning(() => process.getBuiltinModule?.('node:sqlite')) as
    NodeSqlite | undefined;
  if (!found || !('setReturnArrays' in found.StatementSync.prototype)) return false;
  const db = new found.DatabaseSync(':memory:');
  cutsText = (db.prepare('SELECT char(0) AS nul').get() as { nul: string }).nul === '';
  db.close();
  sqlite = found;
  return true;
}

/** The application did not choose the module, and could do nothing about the warning. */
function withoutItsWarning<Result>(load: () => Result): Result {
  const { emitWarning } = process;
  process.emitWarning = (warning: string | Error, ...details: unknown[]): void => {
    if (String(warning).startsWith('SQLite is an experimental feature')) return;
    Reflect.apply(emitWarning, process, [warning, ...details]);
  };
  try {
    return load();
  } finally {
    process.emitWarning = emitWarning;
  }
}

/** Only after `loadNodeSqlite`. */
export class NodeDatabase implements Database {
  private readonly db: DatabaseSync;

  constructor(
    readonly name: string,
    { readonly: readOnly = false, timeout = 0 }: Opening = {},
  ) {
    this.db = new (sqlite as NodeSqlite).DatabaseSync(name, { readOnly, timeout });
  }

  get open(): boolean {
    return this.db.isOpen;
  }

  get inTransaction(): boolean {
    return this.open && this.db.isTransaction;
  }

  exec(sql: string): this {
    this.db.exec(sql);
    return this;
  }

  prepare<Input extends unknown[], Row>(sql: string): Statement<Input, Row> {
    const statement = this.db.prepare(cutsText ? sql.replaceAll(' AS TEXT)', ' AS BLOB)') : sql);
    statement.setAllowUnknownNamedParameters(true);
    return new NodeStatement(statement);
  }

  function(name: string, options: { directOnly: true }, call: (value: never) => void): void {
    this.db.function(name, options, cutsText ? (value) => call(decoded(value) as never) : call);
  }

  close(): void {
    if (this.open) this.db.close();
  }
}

class NodeStatement<Input extends unknown[], Row> implements Statement<Input, Row> {
  private shape: (row: object) => unknown = plainObject;

  constructor(private readonly statement: StatementSync) {}

  raw(): this {
    return this.fromArrays((row) => (cutsText ? row.map(decoded) : row));
  }

  pluck(): this {
    return this.fromArrays((row) => decoded(row[0]));
  }

  run(...input: Input): void {
    this.statement.run(...input);
  }

  get(...input: Input): Row | undefined {
    const row = this.statement.get(...input);
    return row && (this.shape(row) as Row);
  }

  all(...input: Input): Row[] {
    return this.statement.all(...input).map(this.shape) as Row[];
  }

  *iterate(...input: Input): Iterable<Row> {
    for (const row of this.statement.iterate(...input)) yield this.shape(row) as Row;
  }

  private fromArrays(shape: (row: unknown[]) => unknown): this {
    this.statement.setReturnArrays(true);
    this.shape = shape as (row: object) => unknown;
    return this;
  }
}

/** The module's own rows have no prototype. */
function plainObject(row: object): object {
  if (!cutsText) return { ...row };
  return Object.fromEntries(Object.entries(row).map(([name, value]) => [name, decoded(value)]));
}

function decoded(value: unknown): unknown {
  if (!cutsText || !ArrayBuffer.isView(value)) return value;
  return Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString();
}
