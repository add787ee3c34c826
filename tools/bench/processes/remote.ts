import { fork, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { adopt, kill } from './children.ts';

type Methods<Tasks> = Record<keyof Tasks, (...args: never[]) => unknown>;

export interface Request<Tasks> {
  readonly task: keyof Tasks;
  readonly args: readonly unknown[];
}

export interface Response {
  readonly result?: unknown;
  readonly error?: string;
}

const ENTRY = fileURLToPath(new URL('worker.js', import.meta.url));

/** A fresh process, which does one task at a time. */
export class Remote<Tasks extends Methods<Tasks>> {
  private readonly child: ChildProcess = adopt(fork(ENTRY));

  async ask<T extends keyof Tasks & string>(
    task: T,
    ...args: Parameters<Tasks[T]>
  ): Promise<Awaited<ReturnType<Tasks[T]>>> {
    const { child } = this;
    const died = (): void => void child.emit('error', new Error(`a worker died in ${task}`));
    child.once('exit', died).send({ task, args } satisfies Request<Tasks>);
    const [{ result, error }] = (await once(child, 'message')) as [Response];
    child.off('exit', died);
    if (error !== undefined) throw new Error(`${task} failed in a worker: ${error}`);
    return result as Awaited<ReturnType<Tasks[T]>>;
  }

  stop(): Promise<void> {
    return kill(this.child);
  }
}
