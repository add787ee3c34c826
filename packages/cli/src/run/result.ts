import type { AuditedRun } from '@cachetree/testkit/internal';

/** What every kind of run leaves behind: random load, a trace, or a scenario. */
export interface RunResult extends AuditedRun {
  /** The command that runs the same again. */
  readonly replay: string;
}
