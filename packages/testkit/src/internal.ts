// For cachetree's own packages, which are released together. Not a public interface.
export { drawDurationMs, type FaultMode } from './faults/draw.ts';
export { MEMORY_ONLY, type Backends, type Scratch } from './harness/backends.ts';
export { localConfig } from './harness/local-config.ts';
export { Recorder } from './harness/recorder.ts';
export {
  isSettled,
  preload,
  REAL_TIME_SLACK_MS,
  TERMS_TO_SETTLE,
  type AuditedRun,
  type StageOptions,
} from './harness/stage.ts';
export { inOneProcess, type Arena, type ArenaOptions } from './load/arena.ts';
export { connectClients, type Client } from './load/clients.ts';
export { drive, type Load } from './load/drive.ts';
export { randomWorkload, readTrace, traceWorkload, type Workload } from './load/workload.ts';
export { playScenario, type Performance } from './scenario/play.ts';
export { loadScenario, parseScenario, readScenario } from './scenario/read.ts';
export type { Scenario } from './scenario/scenario.ts';
export { transcriptLines } from './scenario/transcript.ts';
export { BRANCHES, noBranches, type Branch } from './simulate/branches.ts';
export type { Problem } from './simulate/problem.ts';
export { isReplay, readReplay, saveReplay } from './simulate/replay-file.ts';
export { shrink } from './simulate/shrink.ts';
export {
  DEFAULT_OPS,
  MOST_OPS,
  scriptOf,
  simulate,
  type Outcome,
  type Trial,
} from './simulate/simulate-seed.ts';
export { coversOf } from './harness/describe.ts';
