import { fork, type ChildProcess, type Serializable } from 'node:child_process';

export interface Ending {
  readonly code: number | undefined;
  readonly reason: string;
}

export interface NodeProgram {
  readonly path: string;
  readonly args: readonly string[];
  /** By default, the flags of Node.js that this process has. */
  readonly execArgv?: string[];
}

/** The process of one node, and the channel to it. */
export class ForkedNode<Told extends Serializable, Heard> {
  readonly child: ChildProcess;
  /** Resolves after the last message has been heard. */
  readonly ended: Promise<Ending>;

  constructor({ path, args, execArgv }: NodeProgram, hear: (message: Heard) => void) {
    const child = (this.child = fork(path, args, {
      execArgv,
      // In a group of its own, a node is spared the terminal's Ctrl-C, and so stops in its turn.
      detached: process.platform !== 'win32',
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    }));
    let failure: string | undefined;
    child.on('error', (error) => (failure ??= error.message));
    child.on('message', (message) => hear(message as Heard));
    this.ended = new Promise((resolve) => {
      child.once('close', (code, signal) => {
        const reason = failure ?? (signal ? `killed by ${signal}` : `exited with code ${code}`);
        resolve({ code: code ?? undefined, reason });
      });
    });
  }

  /** If the process has gone, its ending says why. */
  tell(message: Told): void {
    if (this.child.connected) this.child.send(message, () => undefined);
  }

  kill(): Promise<Ending> {
    this.child.kill('SIGKILL');
    return this.ended;
  }

  /** Asks it to stop, even under SIGSTOP, and kills it if it takes too long. */
  async stop(patienceMs: number): Promise<void> {
    this.child.kill('SIGTERM');
    if (process.platform !== 'win32') this.child.kill('SIGCONT');
    const timer = setTimeout(() => void this.kill(), patienceMs);
    await this.ended;
    clearTimeout(timer);
  }
}
