import { inspect } from 'node:util';
import type { Covers, OpLine } from '@cachetree/checker';

const MOST_CHARS = 48;
/** Control characters, line separators, marks that reorder text, and lone surrogates. */
const UNSEEN = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}\p{Cs}]/gu;

// eslint-disable-next-line no-control-regex -- These two frame a namespace in a stored key.
const NAMESPACE = /\x1e([^\x1e\x1f]*)\x1f/g;
const MOST_SCOPES = 3;

/** Shows a stored key as `users › 7`. */
export function withNamespaces(text: string): string {
  return text.replace(NAMESPACE, '$1 › ');
}

/** Spells out, as escapes, the characters that a page would hide or obey. */
export function printable(text: string): string {
  return withNamespaces(text).replace(UNSEEN, (char) =>
    '\n\r\t'.includes(char)
      ? JSON.stringify(char).slice(1, -1)
      : `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function brief(text: string, mostChars = MOST_CHARS): string {
  return printable(text.length > mostChars ? `${text.slice(0, mostChars)}…` : text);
}

export function valueText(value: unknown): string {
  return value === undefined ? 'absent' : brief(jsonText(value));
}

/** A value need not be JSON: it may be a `Map` or a `BigInt`, or nested beyond the stack. */
export function jsonText(value: unknown): string {
  try {
    if (!(value instanceof Map || value instanceof Set)) return JSON.stringify(value);
  } catch {
    // Described below.
  }
  return inspect(value, { breakLength: Infinity });
}

export function itemText({ value, version }: { value?: unknown; version?: number }): string {
  return valueText(value) + (version ? ` v${version}` : '');
}

/** For example `tag a, tag b:*` or `namespace users`. The write of a `sync` covers nothing. */
export function coversText({ tags = [], prefixes = [], tagged }: Covers): string {
  const all = [
    ...(tagged ? ['every tag'] : []),
    ...prefixes.map(prefixText),
    ...tags.map((tag) => `tag ${brief(tag)}`),
  ];
  const more = all.length > MOST_SCOPES ? ` and ${all.length - MOST_SCOPES} more` : '';
  return (all.slice(0, MOST_SCOPES).join(', ') || 'sync') + more;
}

function prefixText(prefix: string): string {
  if (prefix === '') return 'everything';
  const text = brief(prefix);
  return text.endsWith(' › ') ? `namespace ${text.slice(0, -3)}` : `keys ${text}…`;
}

/** What a line is about: its key, or what it invalidates. */
export function subjectOf({ key, covers }: { key: string; covers?: Covers }): string {
  return covers ? coversText(covers) : key;
}

export function tagsText(tags: readonly string[] = []): string {
  return tags.length > 0 ? ` with ${coversText({ tags })}` : '';
}

export function kindOf({ op, critical, watch }: OpLine): string {
  if (watch !== undefined) return 'watch';
  return (critical ? 'critical ' : '') + (op === 'cas' ? 'conditional write' : op);
}

export function isAnswered({ outcome }: OpLine): boolean {
  return outcome === 'ok' || outcome === 'conflict';
}

export function callText(op: OpLine): string {
  if (op.op === 'sync') return kindOf(op);
  if (op.covers) return `${kindOf(op)} ${coversText(op.covers)}`;
  const call = `${kindOf(op)} ${brief(op.key)}`;
  if (op.op === 'read' || op.op === 'delete') return call;
  return `${call} = ${valueText(op.value)}${tagsText(op.tags)}${op.op === 'cas' ? ` if ${conditionText(op)}` : ''}`;
}

export function resultText(op: OpLine): string {
  if (op.outcome !== 'ok') return op.outcome + (op.error ? ` (${brief(op.error)})` : '');
  if (op.op !== 'read') return op.version ? `ok v${op.version}` : 'ok';
  const source = op.source ? ` from ${op.source === 'db' ? 'db' : op.source.toUpperCase()}` : '';
  return itemText(op) + source + (op.stale ? ', stale' : '');
}

function conditionText({ expect, ifVersion, unchangedSince }: OpLine): string {
  if (unchangedSince !== undefined) return `unchanged since v${unchangedSince}`;
  return ifVersion ? `v${ifVersion}` : valueText(expect);
}
