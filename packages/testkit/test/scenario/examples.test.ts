import { existsSync, readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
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

// `npx vitest run packages/testkit/test/scenario/examples -u` writes the transcripts again.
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
