// For the tools in this repository. Not a public interface.
export { wholeNumber } from './commands/flag-values.ts';
export { EXIT, exitCodeOf } from './exit.ts';
export { drawDurationMs } from './faults/draw.ts';
export { Random } from './faults/random.ts';
export { connectClients, type Client } from './run/clients.ts';
export { localConfig } from './run/local-config.ts';
export { checkOutputs, writeHistory } from './run/output-files.ts';
export { inProcesses, type ProcessArena } from './run/processes/in-processes.ts';
export { EXIT_BY_VERDICT } from './run/result.ts';
export { statisticsOf } from './run/statistics.ts';
export { auditLines } from './run/verdict.ts';
export { randomWorkload, type Workload } from './run/workload.ts';
export { count, duration } from './terminal/numbers.ts';
export { printLines, section } from './terminal/output.ts';
export { Progress } from './terminal/progress.ts';
export { table } from './terminal/table.ts';
