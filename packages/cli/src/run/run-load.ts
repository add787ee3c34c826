import { audit } from '@cachetree/checker';
import { count } from '@cachetree/report/internal';
import {
  drive,
  inOneProcess,
  randomWorkload,
  readTrace,
  traceWorkload,
} from '@cachetree/testkit/internal';
import type { ArenaOptions, Load } from '@cachetree/testkit/internal';
import { refuseOtherKinds } from '../files/file-kinds.ts';
import { pluginWords } from '../plugins/plugins.ts';
import { backendsFor } from '../plugins/scratch.ts';
import { commandLine, flagWords } from '../terminal/command-line.ts';
import { Progress } from '../terminal/progress.ts';
import { DEFAULT_CLIENTS, DEFAULT_OPS, type RunFlags } from './flags.ts';
import { inProcesses } from './processes/in-processes.ts';
import type { RunResult } from './result.ts';

export interface LoadResult extends RunResult {
  readonly clients: number;
  readonly processes: boolean;
  /** By the database role's own count, since it last started. */
  readonly databaseReads: number;
}

const STALL_NOTE =
  'note: links timed out with no fault, which costs cache hits; ' +
  'the machine is too busy for this lease, or the lease is too short\n';

/** Drives a tree with random clients or a trace, lets it settle, and audits it. */
export async function runLoad(
  flags: RunFlags,
  options: Omit<ArenaOptions, 'items'>,
): Promise<LoadResult> {
  const { seed } = options;
  const load = await loadOf(flags, seed);
  const backends = await backendsFor(options.config, flags);
  const processes = flags.processes ?? false;
  const inArena = processes ? inProcesses : inOneProcess;
  const progress = new Progress(!flags.log);
  let silentLinks = 0;
  const listen: ArenaOptions['listen'] = (bus, recorder) => {
    options.listen?.(bus, recorder);
    bus.notices$.subscribe((event) => {
      if (recorder.isCalm && event.type === 'timeout' && event.of === 'link') silentLinks++;
    });
  };
  try {
    const setting = {
      ...options,
      backends,
      plugin: flags.plugin,
      listen,
      items: load.workload.items,
    };
    const outcome = await inArena(setting, async (arena) => {
      await drive(arena, load, (started) =>
        progress.show(() => `${count(started)} of ${count(load.ops)} calls`, started / load.ops),
      );
      const history = await arena.finish();
      return { config: arena.config, history, databaseReads: await arena.databaseReads() };
    });
    const report = audit(outcome.history);
    const replay = replayOf({ ...flags, seed });
    return { ...outcome, report, seed, replay, clients: load.clients, processes };
  } finally {
    progress.clear();
    if (load.faults === 'none' && silentLinks > 0) process.stderr.write(STALL_NOTE);
  }
}

async function loadOf(flags: RunFlags, seed: number): Promise<Load> {
  const { clients = DEFAULT_CLIENTS, faults = 'none', ops, trace } = flags;
  if (trace === undefined) {
    return { seed, clients, faults, ops: ops ?? DEFAULT_OPS, workload: randomWorkload(seed) };
  }
  // Any text would pass for keys.
  refuseOtherKinds('trace', trace);
  const keys = (await readTrace(trace)).slice(0, ops);
  if (ops !== undefined && keys.length < ops) {
    process.stderr.write(`note: the trace ends after ${count(keys.length)} keys, before --ops\n`);
  }
  return { seed, clients, faults, ops: keys.length, workload: traceWorkload(keys) };
}

function replayOf(flags: RunFlags): string {
  const names = ['config', 'transport', 'trace', 'faults', 'ops', 'clients', 'seed'] as const;
  const words = flagWords(flags, names);
  if (flags.processes) words.unshift('--processes');
  return commandLine(['cachetree', 'run', ...pluginWords(flags), ...words]);
}
