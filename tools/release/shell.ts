import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';

/** A guard against hangs, with room for compiling a native module twice. */
const COMMAND_LIMIT_MS = 600_000;

/** What `npm run`, nx and git hooks set, all of which points back at the checkout. */
const OF_THE_CHECKOUT =
  /^(npm_(package_|lifecycle_|command|config_local_prefix)|NX_|INIT_CWD|NODE_PATH|GIT_(DIR|WORK_TREE|INDEX_FILE))/;

export interface Outcome {
  readonly code: number | null;
  readonly stdout: string;
  readonly stderr: string;
}

const running = new Set<ChildProcess>();

/** Runs commands in one folder, as a user with no checkout would. */
export class Shell {
  constructor(
    readonly folder: string,
    private readonly env: NodeJS.ProcessEnv = {},
  ) {}

  get path(): string | undefined {
    return this.env.PATH ?? usersEnvironment().PATH;
  }

  /** The same folder, with more variables. */
  with(env: NodeJS.ProcessEnv): Shell {
    return new Shell(this.folder, { ...this.env, ...env });
  }

  /** Writes a file in the folder, and gives its name. */
  write(name: string, text: string): string {
    writeFileSync(join(this.folder, name), text);
    return name;
  }

  /** The standard output of a command that must succeed. */
  async run(command: string, ...args: string[]): Promise<string> {
    const { code, stdout, stderr } = await this.attempt(command, ...args);
    if (code === 0) return stdout;
    const ending = code === null ? 'was killed' : `exited with ${code}`;
    throw new Error(`${command} ${args.join(' ')} ${ending}\n${(stdout + stderr).slice(-4000)}`);
  }

  async attempt(command: string, ...args: string[]): Promise<Outcome> {
    const child = this.start(command, ...args);
    const output = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr'] as const) {
      child[name]?.setEncoding('utf8').on('data', (text: string) => (output[name] += text));
    }
    const limit = setTimeout(endGroup, COMMAND_LIMIT_MS, child);
    await once(child, 'close').finally(() => clearTimeout(limit));
    return { code: child.exitCode, ...output };
  }

  /** The command leads a process group, so that ending it ends whatever it has started. */
  start(command: string, ...args: string[]): ChildProcess {
    const child = spawn(command, args, {
      cwd: this.folder,
      env: { ...usersEnvironment(), ...this.env },
      stdio: ['ignore', 'pipe', 'pipe'],
      detached: true,
    });
    running.add(child);
    return child.on('close', () => running.delete(child));
  }
}

export function endAllCommands(): void {
  running.forEach(endGroup);
}

function endGroup({ pid }: ChildProcess): void {
  try {
    if (pid) process.kill(-pid, 'SIGKILL');
  } catch {
    // It has ended already.
  }
}

function usersEnvironment(): NodeJS.ProcessEnv {
  const inherited = Object.entries(process.env).filter(([name]) => !OF_THE_CHECKOUT.test(name));
  const path = process.env.PATH?.split(delimiter) ?? [];
  return {
    ...Object.fromEntries(inherited),
    PATH: path.filter((folder) => !folder.endsWith('node_modules/.bin')).join(delimiter),
  };
}
