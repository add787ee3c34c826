// What the store needs of a driver. It is a part of better-sqlite3's own interface.

export type Driver = new (path: string, options?: Opening) => Database;

export interface Opening {
  readonly readonly?: boolean;
  /** For how long a call blocks while another connection's lock is in its way. */
  readonly timeout?: number;
}

export interface Database {
  /** The path that it was opened by. */
  readonly name: string;
  readonly open: boolean;
  readonly inTransaction: boolean;
  exec(sql: string): this;
  /** Text that may hold a NUL must be selected as `CAST(... AS TEXT)`. */
  prepare<Input extends unknown[] = unknown[], Row = unknown>(sql: string): Statement<Input, Row>;
  function(name: string, options: { directOnly: true }, call: (value: never) => void): void;
  /** It may be called again. */
  close(): void;
}

export interface Statement<Input extends unknown[], Row = unknown> {
  /** From now on a row is an array of its columns. */
  raw(): this;
  /** From now on a row is its first column. */
  pluck(): this;
  run(...input: Input): void;
  get(...input: Input): Row | undefined;
  all(...input: Input): Row[];
  iterate(...input: Input): Iterable<Row>;
}
