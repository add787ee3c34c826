import { isAlias, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument } from 'yaml';
import type { Node, YAMLError } from 'yaml';
import { CachetreeError, messageOf } from '../errors.ts';
import { invalidConfig } from './invalid.ts';
import { hintFor, misplacedSpaceIn, oddSpaceIn } from './slips.ts';
import { invalidField, type FieldPath, type Source } from './source.ts';

const MAX_CHARACTERS = 8 * 2 ** 20;
const MAX_DEPTH = 64;
const MAX_ALIASES = 5000;
const MAX_ALIASED_VALUES = 100_000;

/** Parses YAML or JSON into a finite tree, ready for `validate`. An empty text gives `null`. */
export function parseYaml(text: string, file?: string): Source {
  if (text.length > MAX_CHARACTERS) throw invalidConfig({ file }, '', 'is larger than 8 MiB');
  const lineCounter = new LineCounter();
  const lineAt = (offset: number): number => lineCounter.linePos(offset).line;
  try {
    const document = parseDocument(text, {
      lineCounter,
      logLevel: 'error',
      merge: true,
      stringKeys: true,
      prettyErrors: false, // They quote the line, which may hold a password.
      uniqueKeys: false, // Its check takes quadratic time and does not name the key.
    });
    const [error] = [...document.errors, ...document.warnings];
    const slip = oddSpaceIn(text) && findMisplacedSpace(document.contents, text);
    if (slip && (!error || lineAt(slip.offset) <= lineAt(error.pos[1]))) {
      throw invalidConfig({ file, line: lineAt(slip.offset) }, '', slip.problem);
    }
    if (error) {
      const line = lineAt(originOf(error, document.contents));
      throw invalidConfig({ file, line }, '', explainSyntax(error, text.split('\n')[line - 1]));
    }
    const lineOfNode = (node: unknown): number | undefined =>
      isNode(node) && node.range ? lineAt(node.range[0]) : undefined;
    checkStructure(document.contents, (node, path, problem) =>
      invalidField({ value: undefined, file, lineOf: () => lineOfNode(node) }, path, problem),
    );
    const value: unknown = document.toJS({ maxAliasCount: -1 });
    return { value, file, lineOf: (path) => lineOfNode(locate(document.contents, path)) };
  } catch (error) {
    if (error instanceof CachetreeError) throw error;
    throw invalidConfig({ file }, '', `is not valid YAML: ${messageOf(error)}`);
  }
}

/** YAML reads such a space as part of a word, and fails later or not at all. */
function findMisplacedSpace(
  root: unknown,
  text: string,
): { offset: number; problem: string } | undefined {
  for (const { scalar, isKey } of scalarsIn(root)) {
    const [offset = 0, end = 0] = scalar.range ?? [];
    const problem = misplacedSpaceIn(text.slice(offset, end));
    if (!problem) continue;
    const before = text.slice(Math.max(0, offset - 500), offset);
    if (isKey || /(?:^|\n)[ -]*$/.test(before)) return { offset, problem };
  }
  return undefined;
}

/** Where the mistake is, when the parser stumbles only lines later. */
function originOf({ code, pos: [offset] }: YAMLError, root: unknown): number {
  for (const { scalar } of scalarsIn(root)) {
    const [start = offset, end] = scalar.range ?? [];
    // A first field without its colon makes the whole document one string.
    const isCause = scalar === root || (code === 'MISSING_CHAR' && end === offset);
    if (isCause && code !== 'MULTIPLE_DOCS') return Math.min(start, offset);
  }
  return offset;
}

function* scalarsIn(
  node: unknown,
  isKey = false,
  depth = 0,
): Generator<{ scalar: Node; isKey: boolean }> {
  if (isScalar(node)) yield { scalar: node, isKey };
  if (depth > MAX_DEPTH) return;
  for (const { label, value } of childrenOf(node)) {
    if (label !== value) yield* scalarsIn(label, true, depth + 1);
    yield* scalarsIn(value, false, depth + 1);
  }
}

function explainSyntax(error: YAMLError, line = ''): string {
  if (error.code === 'MULTIPLE_DOCS') return 'holds a second YAML document; only one is allowed';
  // What follows a colon is a quotation from the file.
  const [reason] = error.message.split(/(?<=\w): /);
  const hint = hintFor(line);
  return `is not valid YAML: ${reason}${hint ? `; ${hint}` : ''}`;
}

/** Refuses duplicate keys, deep nesting, and aliases that are circular or expand too far. */
function checkStructure(
  root: unknown,
  refuse: (node: unknown, path: FieldPath, problem: string) => Error,
): void {
  const sizesByAnchor = new Map<string, number>();
  let aliases = 0;
  let aliasedValues = 0;

  function sizeOf(node: unknown, path: FieldPath): number {
    if (path.length > MAX_DEPTH) throw refuse(node, [], `nests over ${MAX_DEPTH} levels deep`);
    if (isAlias(node)) return sizeOfAlias(node, sizesByAnchor.get(node.source), path);
    const anchor = isNode(node) ? node.anchor : undefined;
    if (anchor) sizesByAnchor.delete(anchor);
    let size = 1;
    const seen = new Set<PropertyKey>();
    for (const { key, label, value } of childrenOf(node)) {
      if (seen.has(key)) throw refuse(label, [...path, key], 'is a duplicate key; give it once');
      seen.add(key);
      size += sizeOf(value, [...path, key]);
    }
    if (anchor) sizesByAnchor.set(anchor, size);
    return size;
  }

  function sizeOfAlias(alias: Node, size: number | undefined, path: FieldPath): number {
    if (size === undefined) {
      throw refuse(alias, path, 'an alias must name an anchor that ends before it');
    }
    aliasedValues += size;
    if (++aliases > MAX_ALIASES || aliasedValues > MAX_ALIASED_VALUES) {
      const limit = `${MAX_ALIASES} aliases, expanding to ${MAX_ALIASED_VALUES} values`;
      throw refuse(alias, path, `aliases expand too far; the limit is ${limit}`);
    }
    return size;
  }

  sizeOf(root, []);
}

interface Child {
  readonly key: string | number;
  /** The node that the child starts with: its key in a mapping, itself in a list. */
  readonly label: unknown;
  readonly value: unknown;
}

function childrenOf(node: unknown): Child[] {
  if (isSeq(node)) return node.items.map((value, key) => ({ key, label: value, value }));
  if (!isMap(node)) return [];
  return node.items.map(({ key: label, value }) => ({
    key: String(isScalar(label) ? label.value : label),
    label,
    value,
  }));
}

function locate(node: unknown, [first, ...rest]: FieldPath): unknown {
  const child = childrenOf(node).find(({ key }) => key === first);
  return child && (locate(child.value, rest) ?? child.label);
}
