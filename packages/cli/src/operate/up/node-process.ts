import { fork, type ChildProcess } from 'node:child_process';
import type { NodeMessage, SupervisorMessage } from '../node/supervision.ts';

export interface Ending {
  readonly code: number | undefined;
  readonly reason: string;
}

/** One run of `cachetree serve`. */
export class NodeProcess {
  readonly ended: Promise<Ending>;
  isInPlace = false;
  private readonly child: ChildProcess;

  constructor(serveArguments: readonly string[], onPlacement: () => void) {
    const child = (this.child = fork(
      process.argv[1] as string,
      ['serve', ...serveArguments, '--supervised'],
      // In a group of its own, a node is spared the terminal's Ctrl-C, and so stops in its turn.
      { detached: process.platform !== 'win32', stdio: ['ignore', 'ignore', 'inherit', 'ipc'] },
    ));
    let failure: string | undefined;
    child.on('error', (error) => (failure ??= error.message));
    child.on('message', (message: NodeMessage) => {
      if (message.type === 'failure') return void (failure = message.reason);
      this.isInPlace = message.isInPlace;
      onPlacement();
    });
    this.ended = new Promise((resolve) => {
      child.once('close', (code, signal) => {
        this.isInPlace = false;
        const reason = failure ?? (signal ? `killed by ${signal}` : `exited with code ${code}`);
        resolve({ code: code ?? undefined, reason });
      });
    });
  }

  get pid(): number | undefined {
    return this.child.pid;
  }

  tell(message: SupervisorMessage): void {
    if (this.child.connected) this.child.send(message, () => undefined);
  }

  async stop(patienceMs: number): Promise<void> {
    this.child.kill('SIGTERM');
    if (process.platform !== 'win32') this.child.kill('SIGCONT');
    const timer = setTimeout(() => this.child.kill('SIGKILL'), patienceMs);
    await this.ended;
    clearTimeout(timer);
  }
}
