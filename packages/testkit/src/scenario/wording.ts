import { inspect } from 'node:util';
import type { Duration, MessageMatch } from '@cachetree/core';
import { keyOf, toMilliseconds, type Message, type NoticeEvent } from '@cachetree/core/internal';
import {
  ANY_TAG,
  decodeValue,
  EVERYTHING,
  keyPrefixOf,
  type Commit,
} from '@cachetree/core/internal';
import type { FaultSpec } from '../faults/fault-spec.ts';
import { showKey } from '../harness/namespaces.ts';
import type { Sighting } from './scenario.ts';

export function showValue(value: unknown): string {
  return inspect(value, {
    breakLength: Infinity,
    compact: true,
    maxStringLength: 80,
    maxArrayLength: 10,
  });
}

export function showDuration(duration: Duration): string {
  const ms = toMilliseconds(duration) ?? 0;
  return ms < 1000 ? `${Number(ms.toFixed(2))} ms` : `${Number((ms / 1000).toFixed(3))} s`;
}

export function words(...parts: (string | false | undefined)[]): string {
  return parts.filter(Boolean).join(' ');
}

/** Who it strikes, and how. */
export function describeFault(spec: FaultSpec): [actor: string, text: string] {
  const lasting =
    'duration' in spec && spec.duration !== undefined && `for ${showDuration(spec.duration)}`;
  switch (spec.kind) {
    case 'crash':
      return [spec.node, 'will crash'];
    case 'crashAt': {
      const sent = spec.sent ?? 1;
      const moment = {
        before: `before it handles ${describeMatch(spec)}`,
        after: `after it handles ${describeMatch(spec)}`,
        during: `while it handles ${describeMatch(spec)}, with ${sent} sent`,
        sending: `while it sends ${describeMatch(spec)}, with ${sent} sent`,
      }[spec.when ?? 'before'];
      return [spec.node, `will crash ${moment}`];
    }
    case 'delay':
      return [spec.node, `will get ${describeMatch(spec)} ${showDuration(spec.by)} late`];
    case 'drop':
      return [spec.node, `will lose ${describeMatch(spec)}`];
    case 'cut':
    case 'stall':
      return ['', words(spec.kind, describeLink(spec.from, spec.to, !spec.oneWay), lasting)];
    case 'pause':
      return [spec.node, words('is paused', lasting)];
    case 'skew':
      return [spec.node, words(`runs its clock at ${spec.rate} times the true rate`, lasting)];
  }
}

function describeLink(from: string, to: string, bothWays: boolean): string {
  return bothWays ? `the link between ${from} and ${to}` : `the messages from ${from} to ${to}`;
}

function describeMatch({ message, key, from }: MessageMatch): string {
  return words(
    `the next ${message ?? 'message'}`,
    key !== undefined && `of ${key}`,
    from && `from ${from}`,
  );
}

export function describeSighting({ event, message, key, peer }: Sighting): string {
  const way = event === 'send' ? 'to' : 'from';
  return words(`${event}s ${message}`, key, peer && `${way} ${peer}`);
}

export function describeMessage(message: Message): string {
  const scopes = 'scopes' in message && message.scopes;
  return words(message.type, scopes ? describeScopes(scopes) : showKey(keyOf(message) ?? ''));
}

/** Nothing for a notice that another line already tells. */
export function describeNotice(event: NoticeEvent): string[] {
  switch (event.type) {
    case 'crash':
      return ['crashes'];
    case 'recover':
      return ['recovers'];
    case 'standby':
      return ['stands by'];
    case 'commit':
      return event.commits.map(describeCommit);
    case 'attach':
      return [`attaches to ${event.peer}${event.cache ? `, ${event.cache}` : ''}`];
    case 'link-end':
      return [`ends its link with ${event.peer} (${event.reason})`];
    case 'timeout':
      if (event.of === 'abort') return [`aborts the critical ${describeWrite(event.key)}`];
      if (event.of !== 'fence') return [];
      return [`stops waiting for ${event.peer}, whose lease has run out`];
    case 'retry':
      return [`answers a repeated ${describeWrite(event.key)} from its record`];
    case 'given-up':
      return [
        `refuses a ${event.key ? describeWrite(event.key) : 'write'} that its client gave up`,
      ];
    case 'fault':
      if (event.kind === 'drop') return [`loses a message from ${event.peer}`];
      return event.kind === 'delay' ? [`has a message from ${event.peer} held back`] : [];
    case 'fault-end':
      if (event.peer === undefined) return [`comes to the end of its ${event.kind}`];
      return [`can hear ${event.peer} again: the ${event.kind} is over`];
    case 'store-error':
    case 'error':
      return [`fails: ${event.reason}`];
    default:
      return [];
  }
}

/** An invalidation has no key. */
function describeWrite(key: string | undefined): string {
  return key ? `write of ${showKey(key)}` : 'invalidation';
}

function describeCommit(commit: Commit): string {
  const { value, version, client, scopes, tags = [] } = commit;
  const key = showKey(commit.key);
  if (scopes && client === undefined)
    return `drains the outbox of ${describeScopes(scopes)} as v${version}`;
  if (scopes?.length === 0) return `commits a sync as v${version}`;
  if (scopes) return `commits the invalidation of ${describeScopes(scopes)} as v${version}`;
  if (value !== null) {
    const tagged = tags.length > 0 ? `, tagged ${tags.join(', ')},` : '';
    return `commits ${key} = ${showValue(decodeValue(value))}${tagged} as v${version}`;
  }
  const own = commit.isEviction ? 'eviction' : 'expiry';
  return `commits the ${client === undefined ? own : 'deletion'} of ${key} as v${version}`;
}

function describeScopes(scopes: readonly string[]): string {
  const describe = (scope: string): string => {
    if (scope === ANY_TAG) return 'every tag';
    if (scope === EVERYTHING) return 'everything';
    return keyPrefixOf(scope) === '' ? scope : `all in ${showKey(keyPrefixOf(scope))}`;
  };
  return scopes.map(describe).join(', ');
}
