import { inspect } from 'node:util';
import { CachetreeError } from '../errors.ts';
import { LIMITS } from '../protocol/limits.ts';
import { DEEPEST, NAMESPACE_END, NAMESPACE_START } from '../protocol/scopes.ts';
import { isWellFormed } from './text.ts';

/** Checks a list of tags, and returns a copy without repeats. Throws INVALID_KEY. */
export function checkedTags(tags: unknown, most: number): readonly string[] {
  if (!Array.isArray(tags)) throw invalid('tags', tags, 'must be an array of strings');
  const distinct = [...new Set<unknown>(tags)];
  for (const tag of distinct) {
    const problem = problemWithName(tag, LIMITS.tagBytes);
    if (problem) throw invalid('tag', tag, problem);
  }
  if (distinct.length <= most) return distinct as string[];
  throw invalid(
    'tag',
    distinct[most],
    `is past the limit of ${most} tags; there are ${distinct.length}`,
  );
}

/** What the keys of a namespace begin with, inside the one whose keys begin with `outer`. */
export function namespacePrefix(outer: string, name: unknown): string {
  const problem = problemWithName(name, LIMITS.namespaceBytes - Buffer.byteLength(outer));
  if (problem) throw invalid('namespace', name, problem);
  const [text, depth] = [name as string, outer.split(NAMESPACE_END).length];
  if (/\p{Cc}/u.test(text)) throw invalid('namespace', name, 'must hold no control character');
  if (depth > DEEPEST) throw invalid('namespace', name, `is more than ${DEEPEST} namespaces deep`);
  return outer + NAMESPACE_START + text + NAMESPACE_END;
}

export function problemWithName(name: unknown, mostBytes: number): string | undefined {
  if (typeof name !== 'string') return 'must be a string';
  if (name === '') return 'must not be empty';
  if (name.includes('\0')) return 'must hold no NUL';
  if (!isWellFormed(name)) return 'holds a lone surrogate; it must be well-formed Unicode';
  const bytes = Buffer.byteLength(name);
  return bytes > mostBytes ? `is ${bytes} bytes in UTF-8; the limit is ${mostBytes}` : undefined;
}

function invalid(what: string, given: unknown, problem: string): CachetreeError {
  const shown = inspect(given, { depth: 0, maxStringLength: 80, breakLength: Infinity });
  return new CachetreeError('INVALID_KEY', `${what} ${shown} ${problem}`);
}
