import { fork, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { adopt, kill } from './processes.ts';
import type { ContenderSpec } from './worker/contenders.ts';
import type { Tasks } from './worker/tasks.ts';

export interface Request {
  readonly task: keyof Tasks;
  readonly args: readonly unknown[];
}

export interface Response {
  readonly result?: unknown;
  readonly error?: string;
}

const ENTRY = fileURLToPath(new URL('worker.js', import.meta.url));

/** A fresh process, which does one task at a time. */
export class Worker {
  private readonly child: ChildProcess = adopt(fork(ENTRY));

  static async open(spec: ContenderSpec, clients = 1): Promise<Worker> {
    const worker = new Worker();
    await worker.ask('open', spec, clients);
    return worker;
  }

  async ask<T extends keyof Tasks>(
    task: T,
    ...args: Parameters<Tasks[T]>
  ): Promise<Awaited<ReturnType<Tasks[T]>>> {
    const { child } = this;
    const died = (): void => void child.emit('error', new Error(`a worker died in ${task}`));
    child.once('exit', died).send({ task, args } satisfies Request);
    const [{ result, error }] = (await once(child, 'message')) as [Response];
    child.off('exit', died);
    if (error !== undefined) throw new Error(`${task} failed in a worker: ${error}`);
    return result as Awaited<ReturnType<Tasks[T]>>;
  }

  stop(): Promise<void> {
    return kill(this.child);
  }
}
