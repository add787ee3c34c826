import { execFileSync, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';

const running = new Set<ChildProcess>();

process.on('exit', () => running.forEach((child) => child.kill('SIGKILL')));

/** Makes sure that the child does not outlive the benchmark. */
export function adopt(child: ChildProcess): ChildProcess {
  running.add(child);
  return child.once('exit', () => running.delete(child));
}

export async function kill(child: ChildProcess): Promise<void> {
  if (!running.has(child)) return;
  child.kill('SIGKILL');
  await once(child, 'exit');
}

export async function killAll(): Promise<void> {
  await Promise.all([...running].map(kill));
}

/** Resolves once the server has said on its standard output that it is ready. */
export function startServer(command: string, args: readonly string[]): Promise<ChildProcess> {
  const child = adopt(spawn(command, args, { stdio: ['ignore', 'pipe', 'inherit'] }));
  return new Promise((resolve, reject) => {
    let output = '';
    child.stdout?.on('data', (chunk: Buffer) => {
      output = output.slice(-2000) + String(chunk);
      if (/ready/i.test(output)) resolve(child);
    });
    child.once('error', reject);
    child.once('exit', () => reject(new Error(`${command} ${args.join(' ')} ended: ${output}`)));
  });
}

export function residentMib({ pid }: ChildProcess): number {
  return Number(execFileSync('ps', ['-o', 'rss=', '-p', String(pid)])) / 1024;
}
