// Puts what the client and the database trace into the terms of a history.
import type { CommitLine, Covers, OpLine } from '@cachetree/checker';
import {
  ANY_TAG,
  decodeValue,
  EVERYTHING,
  failureOf,
  keyPrefixOf,
  LONGEST_WRITE_MS,
} from '@cachetree/core/internal';
import type { Commit, Scope, Step } from '@cachetree/core/internal';

export function coversOf(scopes: readonly Scope[]): Covers {
  const prefixes = scopes.filter((scope) => scope.startsWith(EVERYTHING)).map(keyPrefixOf);
  const tags = scopes.filter((scope) => scope !== ANY_TAG && !scope.startsWith(EVERYTHING));
  return {
    ...(tags.length > 0 && { tags }),
    ...(prefixes.length > 0 && { prefixes }),
    ...(scopes.includes(ANY_TAG) && { tagged: true }),
  };
}

export function commitLineOf(commit: Commit, at: number): CommitLine {
  const { version, key, value, critical, ttlMs, tags, scopes, isEviction, client } = commit;
  const line: CommitLine = { type: 'commit', version, key, at };
  if (value !== null) line.value = decodeValue(value);
  if (critical) line.critical = true;
  if (ttlMs > 0) line.ttl = ttlMs;
  if (tags?.length) line.tags = tags;
  if (scopes) line.covers = coversOf(scopes);
  if (client === undefined) line[scopes ? 'drained' : isEviction ? 'evicted' : 'expired'] = true;
  return line;
}

export function describeChange(line: OpLine, change: NonNullable<Step['change']>): void {
  const { value, critical, ttlMs, condition, conditionVersion, tags, scopes, isLoaded } = change;
  line.op = condition !== 'always' ? 'cas' : value === null ? 'delete' : 'write';
  if (scopes) line.op = 'invalidate';
  if (scopes) line.covers = coversOf(scopes);
  if (tags.length > 0) line.tags = tags;
  if (isLoaded) line.loaded = true;
  line.critical = critical || undefined;
  line.after = line.maxStale = undefined;
  if (value !== null) line.value = decodeValue(value);
  if (ttlMs > 0) line.ttl = ttlMs;
  if (condition !== 'always') line[condition] = conditionVersion;
  // A load's write has no caller's deadline: it goes on for as long as any of them waits.
  if (isLoaded) line.timeout = LONGEST_WRITE_MS;
}

export function describeAnswer(line: OpLine, { answer }: Step): void {
  if (answer.type === 'value') {
    line.source = answer.source;
    if (answer.isStale) line.stale = true;
    if (answer.value === null) return;
    line.value = decodeValue(answer.value);
    line.version = answer.version;
  } else if (answer.type === 'page' || answer.type === 'turn') {
    line.position = answer.position;
  } else if (answer.type === 'written' && answer.outcome === 'committed') {
    line.version = answer.version;
  } else {
    const { code } = answer.type === 'written' ? failureOf(answer) : answer;
    if (code === 'CONFLICT') {
      line.outcome = 'conflict';
    } else {
      line.outcome = code === 'OUTCOME_UNKNOWN' ? 'unknown' : 'failed';
      line.error = code;
    }
  }
}
