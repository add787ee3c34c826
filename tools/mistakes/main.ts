// Plants each mistake in a copy of the source, and shows that the checker catches it.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { play, simulate, type Evidence, type Finding } from './evidence.ts';
import { MISTAKES, type Mistake } from './mistakes.ts';
import { plant } from './plant.ts';

/** Each mistake without a scenario shows far sooner than this. */
const MOST_SEEDS = 400;

const folder = mkdtempSync(join(tmpdir(), 'cachetree-mistakes-'));
const program = join(folder, 'cachetree.cjs');
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

const tally = { passed: 0, failed: 0 };
let seedsUsed = 1;

// Arguments pick mistakes by a part of their names.
const words = process.argv.slice(2);
const chosen = MISTAKES.filter(
  ({ name }) => words.length === 0 || words.some((word) => name.includes(word)),
);
if (chosen.length === 0) throw new Error(`no mistake's name has ${words.join(' or ')} in it`);

for (const mistake of chosen) await attempt(mistake.name, () => catchMistake(mistake));
await attempt('The unchanged source passes', clearUnchanged);
console.log(`\n${tally.passed} passed, ${tally.failed} failed`);
process.exitCode = tally.failed > 0 ? 1 : 0;

async function attempt(name: string, check: () => Promise<string>): Promise<void> {
  try {
    console.log(`ok    ${name}\n      ${await check()}`);
    tally.passed++;
  } catch (error) {
    console.log(`FAIL  ${name}\n      ${error instanceof Error ? error.message : error}`);
    tally.failed++;
  }
}

async function catchMistake({ edits, breaks, scenario }: Mistake): Promise<string> {
  await plant(edits, program);
  const others = new Set<string>();
  for await (const { findings } of scenario ? [play(program, scenario)] : failingSeeds()) {
    const proof = findings.find(({ check }) => breaks.some((guarantee) => guarantee === check));
    if (proof) return describe(proof);
    for (const { check } of findings) others.add(check);
  }
  const instead = others.size > 0 ? `, only ${[...others].join(', ')}` : '';
  throw new Error(
    `${scenario ?? `${MOST_SEEDS} seeds`} did not break ${breaks.join(' or ')}${instead}`,
  );
}

async function* failingSeeds(): AsyncGenerator<Evidence> {
  for (let done = 0; done < MOST_SEEDS;) {
    const evidence = await simulate(program, done + 1, MOST_SEEDS - done);
    done += evidence.seeds;
    seedsUsed = Math.max(seedsUsed, done);
    yield evidence;
  }
}

/** Otherwise a seed that failed anyway would seem to catch every mistake. */
async function clearUnchanged(): Promise<string> {
  await plant([], program);
  const scenarios = chosen.flatMap(({ scenario }) => scenario ?? []);
  const insist = (what: string, { passed, findings: [first] }: Evidence): void => {
    if (!passed) throw new Error(first ? describe(first) : `${what} did not pass`);
  };
  insist('the seeds', await simulate(program, 1, seedsUsed));
  for (const scenario of scenarios) insist(scenario, await play(program, scenario));
  return `seeds 1 to ${seedsUsed}, and ${scenarios.length} scenarios`;
}

function describe({ where, check, message }: Finding): string {
  return `${where} breaks ${check}: ${message}`;
}
