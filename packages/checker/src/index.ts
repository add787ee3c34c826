export { audit } from './audit/audit.ts';
export { checkLinearizable, type LinearizableOptions } from './linearizable/check-linearizable.ts';
export type {
  CommitLine,
  Covers,
  EndLine,
  FaultLine,
  HistoryLine,
  LoadLine,
  NumberedLine,
  OpLine,
  RunLine,
  StateEntry,
  StateLine,
  TransactionLine,
} from './lines.ts';
export { HistoryError } from './reader/history-error.ts';
export { readHistory } from './reader/read-history.ts';
export type { Guarantee, GuaranteeResult, Report, ReportOptions, Violation } from './report.ts';
