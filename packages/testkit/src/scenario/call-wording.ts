import { prefixOf, showKey } from '../harness/namespaces.ts';
import type { CallResult } from './expectations.ts';
import type { Call, SqlAction } from './scenario.ts';
import { showDuration, showValue, words } from './wording.ts';

export function describeCall(call: Call): string {
  const { op, value, options, after, since, name } = call;
  if (op === 'token') return `takes the token ${name}`;
  const { critical, onSilence, ifVersion, tags, ttl, timeout } = options;
  const terms = [
    onSilence === 'abort' && 'abort on silence',
    ifVersion !== undefined && (ifVersion === 0 ? 'if absent' : `if at v${ifVersion}`),
    since !== undefined && `if unchanged since ${since}`,
    tags && `tagged ${tags.join(', ')}`,
    ttl !== undefined && `ttl ${showDuration(ttl)}`,
    timeout !== undefined && `timeout ${showDuration(timeout)}`,
    after !== undefined && `after ${after}`,
  ].filter(Boolean);
  return words(
    critical && 'critical',
    op,
    subjectOf(call),
    op === 'set' && `= ${showValue(value)}`,
    terms.length > 0 && `(${terms.join(', ')})`,
  );
}

export function describeResult(call: Call, result: CallResult): string {
  const { error, value, version, source } = result;
  const [subject, took] = [subjectOf(call), showDuration(result.tookMs)];
  const what = words(call.op, subject);
  if (error) return `${what} fails with ${error.code} after ${took}`;
  switch (call.op) {
    case 'get': {
      const answer = value === undefined ? 'is absent' : `= ${showValue(value)} (v${version})`;
      return `${subject} ${answer}, from ${source} in ${took}`;
    }
    case 'getOrSet':
      return `${subject} = ${showValue(value)}, ${result.loads ? 'with' : 'without'} its loader in ${took}`;
    case 'keys':
      return `${what} gives ${showValue(result.keys)} in ${took}`;
    case 'sync':
      return `sync is done in ${took}`;
    default:
      return `${what} is confirmed as v${version} in ${took}`;
  }
}

export function describeEmission(call: Call, value: unknown): string {
  const news = value === undefined ? 'is absent' : `= ${showValue(value)}`;
  return `hears that ${subjectOf(call)} ${news}`;
}

export function describeSql(step: SqlAction): string {
  if (step.does !== 'begin')
    return `${step.does === 'commit' ? 'commits' : 'rolls back'} ${step.name}`;
  const start =
    step.name === undefined ? 'commits a transaction that' : `begins ${step.name}, which`;
  return `${start} invalidates ${step.tags.join(', ')}`;
}

function subjectOf({ tags, namespace, key }: Call): string {
  return tags?.join(', ') ?? showKey(prefixOf(namespace) + key);
}
