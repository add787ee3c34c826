import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium, type Browser, type BrowserContextOptions, type Page } from 'playwright-core';
import { expect, onTestFinished } from 'vitest';

const executablePath = (process.env.PATH ?? '')
  .split(delimiter)
  .flatMap((folder) => ['chromium', 'chromium-browser'].map((name) => join(folder, name)))
  .find((path) => existsSync(path));

/** For `describe.skipIf`. Says why it skips, and throws instead under CACHETREE_REQUIRE_ALL=1. */
export function chromiumIsMissing() {
  if (executablePath) return false;
  const problem = 'chromium is not on PATH';
  if (process.env.CACHETREE_REQUIRE_ALL === '1') {
    throw new Error(`${problem}, and CACHETREE_REQUIRE_ALL=1 forbids skipping`);
  }
  process.stderr.write(`Skipping the report's browser tests: ${problem}.\n`);
  return true;
}

export function launch() {
  const args = ['gpu', 'quic', 'background-networking', 'component-update', 'sync'];
  return chromium.launch({ executablePath, args: args.map((name) => `--disable-${name}`) });
}

/** Opens a report. The test fails if the page logs an error, breaks its policy or asks for anything. */
export async function openReport(browser: Browser, file: string, options?: BrowserContextOptions) {
  const page = await browser.newPage({ viewport: { width: 1280, height: 900 }, ...options });
  const url = pathToFileURL(file).href;
  const trouble: string[] = [];
  page.setDefaultTimeout(100_000);
  page.on('pageerror', (error) => trouble.push(String(error)));
  page.on('console', (message) => message.type() === 'error' && trouble.push(message.text()));
  page.on('request', (request) => request.url() !== url && trouble.push(request.url()));
  onTestFinished(async () => {
    await page.close();
    expect(trouble).toEqual([]);
  });
  await page.addInitScript(recordLettering);
  await page.goto(url);
  await page.locator('#diagram-status:not(:empty)').waitFor();
  return page;
}

/** Notes what is written on a canvas. Each painting begins by setting its scale. */
function recordLettering() {
  const proto = CanvasRenderingContext2D.prototype;
  const { fillText, scale } = proto;
  proto.scale = function (...args) {
    Object.assign(this.canvas, { lettering: [] });
    scale.apply(this, args);
  };
  proto.fillText = function (text, x, y) {
    (this.canvas as Lettered).lettering.push({ text, x, y });
    fillText.call(this, text, x, y);
  };
}

type Lettered = HTMLCanvasElement & { lettering: { text: string; x: number; y: number }[] };

/** What the diagram says, and where, once it has been painted. */
export async function lettering(page: Page) {
  await page.evaluate(() => new Promise((done) => requestAnimationFrame(done)));
  return page.locator('.plot canvas').evaluate((canvas) => (canvas as Lettered).lettering);
}

export async function words(page: Page) {
  return (await lettering(page)).map(({ text }) => text);
}
