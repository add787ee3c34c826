// For the tools in this repository. Not a public interface.
export { wholeNumber } from './commands/flag-values.ts';
export { checkOutputs, writeHistory } from './files/output-files.ts';
export { inProcesses, type ProcessArena } from './run/processes/in-processes.ts';
export { EXIT, EXIT_BY_VERDICT, exitCodeOf } from './terminal/exit.ts';
export { statisticsOf } from './run/statistics.ts';
export { auditLines } from './run/verdict.ts';
export { printLines, section } from './terminal/output.ts';
export { Progress } from './terminal/progress.ts';
export { table } from './terminal/table.ts';
