import { execFile } from 'node:child_process';
import { basename, join } from 'node:path';
import { ROOT } from './plant.ts';

/** One thing that went wrong in a run: a guarantee's id, or one of the simulator's own checks. */
export interface Finding {
  /** The seed or the scenario. */
  readonly where: string;
  readonly check: string;
  readonly message: string;
}

export interface Evidence {
  readonly passed: boolean;
  readonly findings: readonly Finding[];
}

interface Simulated {
  readonly verdict: string;
  readonly seeds: number;
  readonly failures: { seed: number; problems: { check: string; message: string }[] }[];
}

interface Played {
  readonly verdict: string;
  readonly violations: { guarantee: string; message: string }[];
}

const OPS = 1000;

/** Runs seeds until one fails. `seeds` in the result is how many that took. */
export async function simulate(
  program: string,
  from: number,
  seeds: number,
): Promise<Evidence & { readonly seeds: number }> {
  const range = ['--from', `${from}`, '--seeds', `${seeds}`, '--ops', `${OPS}`];
  const result = await ask<Simulated>(program, ['simulate', ...range, '--bail', '--no-shrink']);
  const findings = result.failures.flatMap(({ seed, problems }) =>
    problems.map((problem) => ({ where: `seed ${seed}`, ...problem })),
  );
  return { passed: result.verdict === 'pass', findings, seeds: result.seeds };
}

export async function play(program: string, scenario: string): Promise<Evidence> {
  const file = join(ROOT, scenario);
  const { verdict, violations } = await ask<Played>(program, ['run', file]);
  const findings = violations.map(({ guarantee, message }) => {
    return { where: basename(scenario), check: guarantee, message };
  });
  return { passed: verdict === 'pass', findings };
}

function ask<T>(program: string, args: readonly string[]): Promise<T> {
  return new Promise((resolve, reject) => {
    const command = [program, ...args, '--json'];
    const limits = { maxBuffer: 2 ** 26 };
    const kill = (): void => void child.kill();
    process.once('exit', kill);
    const child = execFile(process.execPath, command, limits, (error, stdout, stderr) => {
      process.off('exit', kill);
      // Exit code 1 is a verdict, if one was printed.
      if ((!error || error.code === 1) && stdout !== '') resolve(JSON.parse(stdout) as T);
      else reject(new Error(`cachetree ${args.join(' ')} gave no verdict: ${stderr || error}`));
    });
  });
}
