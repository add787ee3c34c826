import { spawn, type ChildProcess } from 'node:child_process';
import { programPath } from './child-protocol.ts';

/** Keeps the process of `reaper-main.ts` told of what it would have to clean up. */
export class Reaper {
  private readonly child;
  private readonly closed: Promise<unknown>;
  private readonly living = new Set<number>();

  constructor(folders: readonly string[]) {
    this.child = spawn(process.execPath, [programPath('reaper-main'), ...folders], {
      detached: true,
      stdio: ['pipe', 'ignore', 'inherit'],
    });
    this.closed = new Promise((resolve) => this.child.on('close', resolve).on('error', resolve));
    // A run goes on if its reaper dies: only one that is killed outright needs it.
    this.child.stdin.on('error', () => undefined);
  }

  watch(child: ChildProcess): void {
    const { pid } = child;
    if (pid === undefined) return;
    this.living.add(pid);
    this.tell();
    child.once('exit', () => {
      this.living.delete(pid);
      this.tell();
    });
  }

  async close(): Promise<void> {
    this.child.stdin.end();
    await this.closed;
  }

  private tell(): void {
    this.child.stdin.write(`${JSON.stringify([...this.living])}\n`);
  }
}
