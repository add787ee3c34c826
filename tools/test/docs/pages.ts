import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { marked, type Token } from 'marked';
import { CHECKOUT } from '../../release/workspace.ts';

export const PAGES = [
  'README.md',
  'examples/README.md',
  ...namesIn('docs').flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : [])),
  ...namesIn('packages').map((name) => `packages/${name}/README.md`),
];

export interface Block {
  readonly page: string;
  readonly language: string;
  readonly text: string;
}

function namesIn(folder: string) {
  return readdirSync(join(CHECKOUT, folder));
}

export function textOf(page: string) {
  return readFileSync(join(CHECKOUT, page), 'utf8');
}

function tokensOf(page: string) {
  const tokens: Token[] = [];
  marked.walkTokens(marked.lexer(textOf(page)), (token) => void tokens.push(token));
  return tokens;
}

export function blocksOf(page: string): Block[] {
  return tokensOf(page).flatMap((token) =>
    token.type === 'code' ? { page, language: token.lang ?? '', text: token.text } : [],
  );
}

/** The commands of a shell block, without comments, and with `npx cachetree` as `cachetree`. */
export function commandsOf({ text }: Block) {
  return text
    .replaceAll('\\\n', '')
    .split('\n')
    .flatMap((line) => line.replace(/(^|\s)#.*/, '').split('&&'))
    .map((command) => command.trim().replace(/^npx (?=cachetree\b)/, ''))
    .filter(Boolean);
}

export function relativeLinksOf(page: string): string[] {
  return tokensOf(page)
    .flatMap((token) => (token.type === 'link' || token.type === 'image' ? token.href : []))
    .filter((href) => !URL.canParse(href));
}

/** The anchors that GitHub gives to the headings. */
export function anchorsOf(page: string): string[] {
  return tokensOf(page)
    .flatMap((token) => (token.type === 'heading' ? token.text.toLowerCase() : []))
    .map((heading) => heading.replace(/[^\p{L}\p{N}_ -]/gu, '').replaceAll(' ', '-'));
}
