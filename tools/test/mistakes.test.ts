import { spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, inject, test } from 'vitest';
import { play, simulate } from '../mistakes/evidence.ts';
import { MISTAKES } from '../mistakes/mistakes.ts';
import { editedSources, plant } from '../mistakes/plant.ts';

const IS_LONG = inject('effort') > 1;

const folder = mkdtempSync(join(tmpdir(), 'cachetree-test-'));
const sound = join(folder, 'sound.cjs');
const faulty = join(folder, 'faulty.cjs');
afterAll(() => rmSync(folder, { recursive: true }));

const run = (program, line) =>
  spawnSync(process.execPath, [program, ...line.split(' ')], { cwd: folder, encoding: 'utf8' });

test('all 26 mistakes still fit the source', () => {
  expect(MISTAKES.filter(({ edits }) => editedSources(edits).size > 0)).toHaveLength(26);
});

test('an edit that does not fit exactly once is an error', () => {
  const edit = (from) => () => editedSources([{ file: 'link/lease.ts', from, to: '' }]);
  expect(edit('no such text')).toThrow('0 times, not once');
  expect(edit('this')).toThrow('times, not once');
});

if (IS_LONG) {
  beforeAll(() => plant([], sound));

  test.each(MISTAKES.flatMap(({ scenario }) => scenario ?? []))('%s passes', async (scenario) => {
    expect(await play(sound, scenario)).toEqual({ passed: true, findings: [] });
  });

  test('a failing seed prints its replay, and leaves a scenario with fewer faults that fails too', async () => {
    await plant(MISTAKES[0].edits, faulty);
    const { status, stdout } = run(faulty, 'simulate --ops 600 --bail');
    expect(status).toBe(1);
    const [, again] = /Again: cachetree (.*)/.exec(stdout);
    const [, kept, drawn, replay] = /With (\d+) of its (\d+) faults?: cachetree (.*)/.exec(stdout);
    expect(Number(kept)).toBeLessThanOrEqual(Math.min(3, Number(drawn)));
    expect(readdirSync(folder)).toContain(replay.replace('run ', ''));

    for (const line of [`${again} --no-shrink`, replay]) {
      const failure = { status: 1, stdout: expect.stringContaining('exactly-once: ') };
      expect(run(faulty, line)).toMatchObject(failure);
      expect(run(sound, line).status).toBe(0);
    }
  }, 600_000);

  // Bugs that leave a history which the checker has to pass.
  test.each([
    ['results', '../client/bulk-calls.ts', '=> ({ version });', '=> ({ version: version + 1 });'],
    ['watch', 'link/children.ts', 'this.watchers.of(message)', 'new Set()'],
    ['settle', 'link/follow-parent.ts', 'if (home) yield', 'if (false) yield'],
    ['keys', '../client/bulk-calls.ts', 'else from = next;', 'else from = null;'],
    ['table', 'database/store-calls.ts', 'return tags.map(scopeOfTag);', 'return [];'],
    ['size', 'database/commit-plan.ts', '+ size <= room.maxBytes', '+ size <= room.maxBytes / 8'],
    ['error', 'link/fences.ts', 'this.byId.delete(id);', "throw new Error('a bug');"],
  ])(
    "the simulator's own check of %s can fail",
    { timeout: 600_000 },
    async (check, file, from, to) => {
      await plant([{ file, from, to }], faulty);
      const { findings } = await simulate(faulty, 1, 100);
      expect(findings.map((finding) => finding.check)).toContain(check);
    },
  );
}
