import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, inject, test } from 'vitest';
import { cachetree } from '../cli.ts';
import { chromiumIsMissing, launch, lettering, openReport, words } from './browser.ts';

const IS_LONG = inject('effort') > 1;
const ROOT = fileURLToPath(new URL('../../../..', import.meta.url));
const SCENARIO = 'examples/scenarios/l1-crash-during-critical-write.yaml';

const story = (page: Page) => page.locator('#story li > span:first-child').allTextContents();
const selected = (page: Page) =>
  page.getByRole('option', { selected: true }).and(page.locator('li')).allTextContents();
async function status(page: Page) {
  await lettering(page);
  return page.locator('#diagram-status').innerText();
}

describe.skipIf(chromiumIsMissing())('the report in a browser', () => {
  let browser: Browser;
  let folder: string;
  let scenarioReport: Promise<string> | undefined;
  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'cachetree-report-'));
    browser = await launch();
  });
  afterAll(async () => {
    await browser.close();
    rmSync(folder, { recursive: true });
  });

  async function report(name: string, args: string[], code: number, cwd = folder) {
    const file = join(folder, `${name}.html`);
    expect(await cachetree([...args, '--report', file], { cwd })).toMatchObject({ code });
    return file;
  }
  const scenario = () => (scenarioReport ??= report('scenario', ['run', SCENARIO], 0, ROOT));
  function check(name: string, lines: object[], code: number, ...flags: string[]) {
    writeFileSync(join(folder, name), lines.map((line) => JSON.stringify(line)).join('\n'));
    return report(name, ['check', name, ...flags], code);
  }

  test('shows the fence, the silence, the end of the lease and the commit as it opens', async () => {
    const page = await openReport(browser, await scenario());
    const drawn = await lettering(page);
    const [fence, crash, silence, lease, commit] = [
      /^fence$/,
      /^l1-2 down$/,
      /^l1-2 silent: db waits 1\.\d+ s$/,
      /^l1-2’s lease runs out$/,
      /^commit v2: price = 12$/,
    ].map((pattern) => drawn.find(({ text }) => pattern.test(text)));
    expect([fence, crash, silence, lease, commit]).not.toContain(undefined);
    expect(fence!.x).toBeLessThan(lease!.x);
    expect(await words(page)).toContain('fence on price');
    expect((await story(page)).join('\n')).toMatch(
      /alice calls critical write[^]*fence goes down[^]*l1-2 crashes[^]*l1-2 is silent[^]*lease runs out[^]*db commits v2[^]*update goes down[^]*alice gets “ok v2”/,
    );
    expect(await page.locator('#command').textContent()).toBe(`cachetree run ${SCENARIO}`);
    expect(await page.locator('#guarantees td .good').count()).toBe(7);
    expect(await page.locator('#guarantees td .note').count()).toBe(2);
    expect(await page.locator('.node', { hasText: 'l2-2-1' }).textContent()).toContain('66.7%');
    if (process.env.UPDATE_PICTURE === '1') {
      await page.locator('figure').screenshot({ path: join(ROOT, 'docs/images/report.png') });
    }
  });

  test('selects, zooms and filters by keyboard and by mouse', async () => {
    const page = await openReport(browser, await scenario());
    const canvas = page.locator('.plot canvas');
    const opening = await status(page);
    await canvas.press('+');
    const zoomed = await status(page);
    await canvas.press('ArrowLeft');
    expect(new Set([opening, zoomed, await status(page)]).size).toBe(3);

    await page.getByRole('listbox').press('Home');
    expect(await story(page)).toContain('The read goes up: bob → l2-2-1 → l1-2 → db.');
    await page.keyboard.press('ArrowDown');
    expect(await selected(page)).toEqual([expect.stringContaining('critical write')]);
    await canvas.press('Escape');
    expect(await selected(page)).toEqual([]);

    // The long bar on alice's lane is her write.
    const { y } = (await lettering(page)).find(({ text }) => text === 'alice')!;
    await canvas.click({ position: { x: 700, y: y + 5 } });
    expect(await selected(page)).toEqual([expect.stringContaining('critical write')]);

    const idle = async () => (await words(page)).filter((text) => /^\+\d/.test(text));
    expect(await idle()).not.toEqual([]);
    await page.getByLabel('True time').press('Space');
    expect(await idle()).toEqual([]);
    const inView = async () => Number(/(\d+) messages? in view/.exec(await status(page))![1]);
    const quiet = await inView();
    await page.getByLabel('Heartbeats').press('Space');
    expect(await inView()).toBeGreaterThan(2 * quiet);

    await page.getByLabel('Client', { exact: true }).selectOption('bob');
    expect(await page.locator('.ops li').count()).toBe(3);
    await page.getByLabel('Key', { exact: true }).fill('no such key');
    expect(await page.locator('.ops li').count()).toBe(0);
  });

  test('gives no tick where nothing was judged, and draws a step of the clock', async () => {
    const write = { id: 'w', key: 'a', value: 1, version: 1 };
    const lines = [
      { type: 'op', op: 'write', client: 'c', start: 0, end: 9, outcome: 'ok', ...write },
      { type: 'commit', at: 2, ...write },
      { type: 'fault', kind: 'clock', nodes: ['db'], at: 5, by: -2000 },
    ];
    const page = await openReport(browser, await check('quiet', lines, 0));
    expect(await page.locator('.chips li').allTextContents()).toEqual(
      expect.arrayContaining(['✓ exactly-once', '– critical-read: nothing to judge']),
    );
    const row = page.locator('#guarantees tr', { hasText: 'critical-read' });
    expect(await row.textContent()).toContain('– nothing to judge');
    expect(await words(page)).toContain('db clock steps back 2.00 s');
  });

  test('follows the dark theme, and fits a narrow window', async () => {
    const viewport = { width: 360, height: 700 };
    const page = await openReport(browser, await scenario(), { colorScheme: 'dark', viewport });
    const look = async () => ({
      paper: await page.evaluate(() => getComputedStyle(document.body).backgroundColor),
      diagram: await lettering(page).then(() =>
        page.locator('.plot canvas').evaluate((c: HTMLCanvasElement) => c.toDataURL()),
      ),
    });
    const dark = await look();
    expect(dark.paper).toBe('rgb(19, 23, 30)');
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
    await page.getByRole('button', { name: 'Light theme' }).click();
    const light = await look();
    expect(light.paper).toBe('rgb(255, 255, 255)');
    expect(light.diagram === dark.diagram).toBe(false);
  });

  test('keeps keys, values and names as text, whatever they contain', async () => {
    const texts = ['</script><img src=x>', '<!--<script>', 'a\u2028b\u202ec\x1b\0', '__proto__'];
    const lines = texts.flatMap((text, index) => {
      const op = { type: 'op', client: text, key: text, via: text, outcome: 'ok' };
      return [
        { ...op, id: `w${text}`, op: 'write', value: text, start: index, end: index + 0.4 },
        { ...op, id: `r${text}`, op: 'read', value: 1, start: index + 0.5, end: index + 0.9 },
        { type: 'fault', kind: text, nodes: [text], at: index },
        { type: 'state', node: text, entries: [{ key: text, value: text }] },
      ];
    });
    const file = await check('<b>.jsonl', lines, 1, '--linearizable');
    const page = await openReport(browser, file);
    const text = (await page.locator('main').textContent())!;
    expect(text).toContain('write </script><img src=x> = "</script><img src=x>"');
    expect(text).toContain('read <!--<script>');
    expect(text).toContain('read a\\u2028b\\u202ec\\u001b\\u0000');
    expect(text.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\p{Zl}\p{Bidi_Control}]/u);
    expect(await page.locator('h1').textContent()).toBe('<b>.jsonl');
    expect(await page.locator('img, b').count()).toBe(0);
    expect(readFileSync(file, 'utf8')).toMatch(/default-src 'none'[^]*Copyright[^\n]*Mike Bostock/);
  });

  if (IS_LONG) {
    test('opens at a violation deep in 100,000 operations, and says that it shows only part', async () => {
      const lines: object[] = [];
      for (let version = 1; version <= 50_000; version++) {
        const op = { type: 'op', client: `c${version % 4}`, key: 'k', outcome: 'ok' };
        const [at, id] = [version * 10, `w${version}`];
        const seen = version === 31_000 ? version - 1 : version;
        lines.push(
          { ...op, id, op: 'write', value: version, version, start: at, end: at + 2 },
          { type: 'commit', id, key: 'k', value: version, version, at: at + 1 },
          {
            ...op,
            id: `r${version}`,
            op: 'read',
            value: seen,
            version: seen,
            start: at + 4,
            end: at + 6,
          },
        );
      }
      const page = await openReport(browser, await check('long.jsonl', lines, 1));
      expect(await page.locator('#verdict').textContent()).toBe('✗ Fail');
      expect(await page.locator('#story h3').textContent()).toBe('Violation of session');
      expect(await words(page)).toEqual(
        expect.arrayContaining(['write k = 31000 → ok v31000', 'read k → 30999 v30999']),
      );
      expect(await page.locator('.caveat').last().textContent()).toContain(
        '25,000 of 100,000 operations',
      );
      expect(await page.locator('#latency td:nth-child(2)').allTextContents()).toEqual([
        '50,000',
        '50,000',
      ]);
      await page.getByRole('button', { name: 'Whole run' }).click();
      expect(await words(page)).toContain('operations left out');
    });
  }

  test('draws a random run, and goes from a fault in the chart to the diagram', async () => {
    const args = ['run', '--faults', 'all', '--seed', '7', '--ops', '1500'];
    const page = await openReport(browser, await report('random', args, 0));
    await page.getByRole('button', { name: 'Whole run' }).click();
    const whole = await status(page);
    expect(whole).toContain('zoom in or filter');
    await page.locator('#hits rect.fault').first().dispatchEvent('click');
    expect(await status(page)).not.toBe(whole);
  });
});
