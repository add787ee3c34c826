// Follows the docs as a reader would. What cannot be run is listed in docs/not-run.ts.
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { parseYaml } from '@cachetree/core/config/internal';
import { configOf } from '@cachetree/core/internal';
import { transform } from 'esbuild';
import { afterAll, describe, expect, inject, test, vi } from 'vitest';
import { endAllCommands } from '../release/shell.ts';
import { CHECKOUT } from '../release/workspace.ts';
import { NOT_RUN } from './docs/not-run.ts';
import { anchorsOf, blocksOf, commandsOf, PAGES, relativeLinksOf, textOf } from './docs/pages.ts';
import type { Block } from './docs/pages.ts';
import { Reader } from './docs/reader.ts';

/** Marks lines that the program just above must print. */
const OUTPUT = 'text output';

/** Output and diagrams. */
const NOT_CODE = ['text', OUTPUT, 'mermaid'];

/** What the steps that stand alone in the docs take for granted. */
const CAST = 'items: { price: 10 }\nclients: { alice: l2-1-1, bob: l2-2-1 }\n';

const scratch = mkdtempSync(join(tmpdir(), 'cachetree-docs-'));
const allBlocks = PAGES.flatMap(blocksOf);
const blocks = allBlocks.filter(({ language }) => !NOT_CODE.includes(language));
const toRun = blocks.filter(({ page }) => inject('effort') > 1 || page === 'README.md');

vi.setConfig({ maxConcurrency: 2 });
afterAll(() => {
  endAllCommands();
  rmSync(scratch, { recursive: true, force: true, maxRetries: 3 });
});

function isListed(page: string, code: string) {
  return NOT_RUN.some(([where, text]) => where === page && code.includes(text));
}

async function runProgram(block: Block) {
  const { text, language } = block;
  const reader = new Reader(scratch);
  if (text.includes("'cachetree.yaml'")) {
    await reader.type('cachetree init');
    if (text.includes('transport: tcp')) reader.setField('transport', 'tcp');
    await reader.type('cachetree up');
  }
  if (text.includes("'history.jsonl'")) {
    await reader.type('cachetree run --ops 50 --history history.jsonl');
  }
  const code = language === 'ts' ? (await transform(text, { loader: 'ts' })).code : text;
  reader.save('example.mjs', code);
  const printed = await reader.type('node example.mjs');
  await reader.interrupt();

  const next = allBlocks[allBlocks.indexOf(block) + 1];
  if (next?.language !== OUTPUT) return;
  const lines = stripVTControlCharacters(printed)
    .split('\n')
    .map((line) => line.trim());
  expect(lines).toEqual(expect.arrayContaining(next.text.split('\n')));
}

async function useYaml({ text }: Block) {
  const source = parseYaml(text);
  const isSteps = Array.isArray(source.value);
  if (isSteps || /^(steps|simulation):/m.test(text)) {
    const reader = new Reader(scratch);
    reader.save('scenario.yaml', isSteps ? `${CAST}steps:\n${text}` : text);
    expect(await reader.type('cachetree run scenario.yaml')).toContain('PASS');
  } else {
    // A config may name other hosts, so it is never started.
    for (const [, name] of text.matchAll(/\$\{(\w+)\}/g)) vi.stubEnv(name!, '1000');
    expect(configOf(source).nodes).toHaveProperty('db');
  }
}

async function checkHistory({ text }: Block) {
  const reader = new Reader(scratch);
  reader.save('history.jsonl', `${text}\n`);
  expect(await reader.type('cachetree check history.jsonl')).toContain('PASS');
}

/** If the commands set a value, their `get` must print it, and again after a restart. */
async function typeCommands(commands: string[]) {
  const reader = new Reader(scratch);
  const value = /^cachetree set \S+ (\S+)/m.exec(commands.join('\n'))?.[1];
  const afterRestart = value ? commands.filter((line) => /^cachetree (up|get)\b/.test(line)) : [];
  for (const session of [commands, afterRestart]) {
    for (const command of session) {
      // More seeds would only take longer.
      const output = await reader.type(command.replace(/--seeds \d+/, '--seeds 1'));
      if (value && command.startsWith('cachetree get')) expect(output).toBe(`${value}\n`);
    }
    await reader.interrupt();
  }
}

const RUNNERS: Record<string, (block: Block) => Promise<void>> = {
  js: runProgram,
  ts: runProgram,
  yaml: useYaml,
  json: checkHistory,
};

describe.concurrent('the examples', () => {
  for (const block of toRun) {
    const { page, language, text } = block;
    if (language === 'sh' || isListed(page, text)) continue;
    const firstLine = text.split('\n').find((line) => line && !line.startsWith('import'));
    test(`${page}: ${firstLine}`, async () => {
      expect(Object.keys(RUNNERS), 'neither run nor in not-run.ts').toContain(language);
      await RUNNERS[language]!(block);
    });
  }
});

describe.concurrent('the commands', () => {
  const typed = new Set<string>();
  for (const block of toRun.filter(({ language }) => language === 'sh')) {
    // The scripts of npm are looked up below, with those in the prose.
    const commands = commandsOf(block).filter(
      (command) => !isListed(block.page, command) && !/^npm (run \S+|start|test)/.test(command),
    );
    const title = commands.join('; ');
    if (!title || typed.has(title)) continue;
    typed.add(title);
    test(`${block.page}: ${title}`, async () => {
      const others = commands.filter((command) => !command.startsWith('cachetree '));
      expect(others, 'neither run nor in not-run.ts').toEqual([]);
      await typeCommands(commands);
    });
  }
});

test('everything that is listed as not run is still in the docs', () => {
  const gone = NOT_RUN.filter(
    ([page, text]) => !blocks.some((block) => block.page === page && block.text.includes(text)),
  );
  expect(gone).toEqual([]);
});

describe.each(PAGES)('%s', (page) => {
  test('names only npm scripts that exist', () => {
    const manifests = ['package.json', join(dirname(page), 'package.json')];
    const scripts = manifests
      .filter((file) => existsSync(join(CHECKOUT, file)))
      .flatMap((file) => Object.keys(JSON.parse(textOf(file)).scripts ?? {}));
    const named = textOf(page).matchAll(/npm (?:run\s+(?:-\S+ )*([\w:-]+)|(start|test)\b)/g);
    const names = [...named].map(([, script, shorthand]) => (script ?? shorthand)!);
    expect(names.filter((name) => !scripts.includes(name))).toEqual([]);
  });

  test('links only to files and headings that exist', () => {
    const broken = relativeLinksOf(page).filter((href) => {
      const [path, anchor] = href.split('#');
      const target = path ? join(dirname(page), path) : page;
      if (!existsSync(join(CHECKOUT, target))) return true;
      return anchor !== undefined && !anchorsOf(target).includes(anchor);
    });
    expect(broken).toEqual([]);
  });
});
