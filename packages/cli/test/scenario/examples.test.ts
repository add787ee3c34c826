import { existsSync, readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { playScenario, type Performance } from '../../src/scenario/play.ts';
import { loadScenario } from '../../src/scenario/read.ts';
import { transcriptLines } from '../../src/scenario/transcript.ts';

function scenariosIn(relative: string) {
  const folder = fileURLToPath(new URL(relative, import.meta.url));
  const names = existsSync(folder) ? readdirSync(folder) : [];
  return names
    .filter((name) => name.endsWith('.yaml'))
    .map((name) => [name, join(folder, name)] as const);
}

const EXAMPLES = scenariosIn('../../../../examples/scenarios');
const REGRESSIONS = scenariosIn('../regressions');

function expectPass({ expectations, report }: Performance) {
  expect(expectations.unmet).toEqual([]);
  expect(report.violations).toEqual([]);
  expect(report.verdict).toBe('pass');
}

// `npx vitest run packages/cli/test/scenario/examples -u` writes the transcripts again.
test.each(EXAMPLES)('%s plays as its transcript says', async (name, file) => {
  const scenario = await loadScenario(file);
  const played = await playScenario(scenario);
  expectPass(played);
  expect(played.expectations.met).toBeGreaterThan(0);
  await expect(`${transcriptLines(scenario, played.transcript).join('\n')}\n`).toMatchFileSnapshot(
    join(file, '../transcripts', `${basename(name, '.yaml')}.txt`),
  );
});

for (const [name, file] of REGRESSIONS) {
  test(`regression ${name}`, async () => expectPass(await playScenario(await loadScenario(file))));
}

describe.concurrent('over zmq', () => {
  // A story is set against the lease term, and a busy machine can freeze a process for much of
  // one. So an unmet expectation earns another try. A violation never does.
  const TRIES = 4;

  test.each(EXAMPLES)('%s', async (_name, file) => {
    const scenario = await loadScenario(file);
    for (let tries = 1; ; tries++) {
      const played = await playScenario(scenario, { transport: 'zmq' });
      expect(played.report.violations).toEqual([]);
      if (played.verdict === 'pass' || tries === TRIES) return expectPass(played);
    }
  });
});
