import { fork, type ChildProcess } from 'node:child_process';
import { CachetreeError } from '@cachetree/core';
import { noBranches, type Problem, type Trial } from '@cachetree/testkit/internal';
import { EXIT, UsageError } from '../terminal/exit.ts';
import type { Done, Job, Reply } from './worker.ts';

/** Hundreds of times what a seed takes. Only a loop that stops virtual time itself gets this far. */
const PATIENCE_MS = 120_000;
const PATIENCE_MS_PER_OP = 10;
/** A run's garbage dies young, if the young generation has room for a whole run. */
const WORKER_FLAGS = ['--max-semi-space-size=64'];

/** Worker processes, one for each trial in flight. A trial that kills its worker fails alone. */
export class Pool {
  private readonly idle: ChildProcess[] = [];

  constructor(
    private readonly size: number,
    private readonly workerArguments: readonly string[],
  ) {}

  /** Has `size` loops call `next` until it returns false. After an error they start no more. */
  async drain(next: () => Promise<boolean>): Promise<void> {
    const errors: unknown[] = [];
    const loop = async (): Promise<void> => {
      while (errors.length === 0 && (await next()));
    };
    const loops = Array.from({ length: this.size }, () => loop().catch((e) => errors.push(e)));
    await Promise.all(loops);
    if (errors.length > 0) throw errors[0];
  }

  async run(trial: Trial, wantsHistory = false): Promise<Done> {
    const worker = this.idle.pop() ?? (await startWorker(this.workerArguments));
    const reply = await ask(worker, { trial, wantsHistory });
    if ('check' in reply) {
      return { outcome: { problems: [reply], ops: 0, faults: 0, branches: noBranches() } };
    }
    this.idle.push(worker);
    if ('outcome' in reply) return reply;
    const { refusal, exitCode } = reply;
    throw exitCode === EXIT.badInput
      ? new UsageError(refusal)
      : new CachetreeError('UNAVAILABLE', refusal);
  }

  close(): void {
    for (const worker of this.idle.splice(0)) worker.kill();
  }
}

/** This same program again, so that it works however it was installed or loaded. */
function startWorker(args: readonly string[]): Promise<ChildProcess> {
  const worker = fork(process.argv[1] as string, ['simulate', '--worker', ...args], {
    execArgv: [...process.execArgv, ...WORKER_FLAGS],
    stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
  });
  return new Promise((resolve, reject) => {
    const fail = (cause: unknown): void =>
      reject(new CachetreeError('UNAVAILABLE', `a worker process did not start: ${cause}`));
    worker.once('message', () => resolve(worker));
    worker.on('error', fail);
    worker.once('exit', (code, signal) => fail(`it ended with ${signal ?? `code ${code}`}`));
  });
}

function ask(worker: ChildProcess, job: Job): Promise<Reply | Problem> {
  const patienceMs = PATIENCE_MS + PATIENCE_MS_PER_OP * job.trial.ops;
  return new Promise((resolve) => {
    const end = (reply: Reply | Problem): void => {
      clearTimeout(timer);
      worker.off('message', end).off('exit', onExit);
      resolve(reply);
    };
    const onExit = (code: number | null, signal: string | null): void =>
      end({ check: 'error', message: `its process ended with ${signal ?? `code ${code}`}` });
    const timer = setTimeout(() => {
      end({ check: 'hang', message: `the run had not ended after ${patienceMs} ms of real time` });
      worker.kill('SIGKILL');
    }, patienceMs);
    worker.on('message', end).on('exit', onExit).send(job);
  });
}
