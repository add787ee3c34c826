import { spawn, type ChildProcess, type StdioOptions } from 'node:child_process';
import { readFileSync } from 'node:fs';
import type { StateEntry } from '@cachetree/checker';
import { until } from '../durability/rigs.ts';
import type { Entry, Order, Settings, Word } from './programs/words.ts';

/** A child process, of which nothing is waited for without a bound. */
export class Child {
  readonly process: ChildProcess;
  stdout = '';
  stderr = '';
  /** Its exit code or signal, once it has gone. */
  ending: string | undefined;

  constructor(
    readonly name: string,
    [program = '', ...args]: readonly string[],
    stdio: StdioOptions = 'pipe',
  ) {
    const child = (this.process = spawn(program, args, { stdio }));
    const killOnExit = (): boolean => child.kill('SIGKILL');
    process.setMaxListeners(process.getMaxListeners() + 1).once('exit', killOnExit);
    child.stdout?.setEncoding('latin1').on('data', (text: string) => (this.stdout += text));
    child.stderr?.setEncoding('utf8').on('data', (text: string) => (this.stderr += text));
    child.on('error', (error) => (this.stderr += error.message));
    child.on('close', (code, signal) => {
      this.ending = signal ?? `code ${code}`;
      process.off('exit', killOnExit);
    });
  }

  /** As `until`, but it gives up at once if the process has gone. */
  until<T>(what: string, probe: () => T | Promise<T>): Promise<NonNullable<T>> {
    return until(`${this.name} ${what}`, async () => {
      const { ending } = this;
      const result = await probe();
      if (result || ending === undefined) return result;
      throw new Error(`${this.name} ended with ${ending} before it ${what}: ${this.stderr}`);
    });
  }

  end(signal?: NodeJS.Signals): Promise<string> {
    if (signal) this.process.kill(signal);
    return until(`${this.name} exits`, () => this.ending);
  }
}

/** One process of the service in `programs`. It takes one order at a time. */
export class Instance extends Child {
  private readonly heard: Word[] = [];

  constructor(
    private readonly settings: Settings,
    command: readonly string[],
  ) {
    super(settings.name, [...command, JSON.stringify(settings)], ['ignore', 'pipe', 'pipe', 'ipc']);
    this.process.on('message', (word: Word) => this.heard.push(word));
  }

  /** Each time that it became the owner. */
  get epochs(): Extract<Word, { type: 'leads' }>[] {
    return this.heard.filter((word) => word.type === 'leads');
  }

  async ready(): Promise<void> {
    await this.until('was loaded', () => this.heard.length > 0);
  }

  async obey(order: Order): Promise<readonly StateEntry[]> {
    const from = this.heard.length;
    this.process.send(order);
    const done = await this.until(`did "${order.type}"`, () =>
      this.heard.slice(from).find((word) => word.type === 'done'),
    );
    return done.entries;
  }

  /** Leaves out a line that a kill cut short. */
  journal(): Entry[] {
    const lines = readFileSync(this.settings.journal, 'utf8').split('\n').slice(0, -1);
    return lines.map((line) => JSON.parse(line) as Entry);
  }
}
