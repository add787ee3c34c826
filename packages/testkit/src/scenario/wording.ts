import { inspect } from 'node:util';
import type { Duration, MessageMatch } from '@cachetree/core';
import { keyOf, toMilliseconds, type Message, type NoticeEvent } from '@cachetree/core/internal';
import { decodeValue, type Commit } from '@cachetree/core/internal';
import type { FaultSpec } from '../faults/fault-spec.ts';
import type { Call, Sighting } from './scenario.ts';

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

function words(...parts: (string | false | undefined)[]): string {
  return parts.filter(Boolean).join(' ');
}

export function describeCall({ op, key, value, options, after }: Call): string {
  const { critical, onSilence, ifVersion, ttl, timeout } = options;
  const terms = [
    onSilence === 'abort' && 'abort on silence',
    ifVersion !== undefined && (ifVersion === 0 ? 'if absent' : `if at v${ifVersion}`),
    ttl !== undefined && `ttl ${showDuration(ttl)}`,
    timeout !== undefined && `timeout ${showDuration(timeout)}`,
    after !== undefined && `after ${after}`,
  ].filter(Boolean);
  return words(
    critical && 'critical',
    `${op} ${key}`,
    op === 'set' && `= ${showValue(value)}`,
    terms.length > 0 && `(${terms.join(', ')})`,
  );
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
  return words(message.type, keyOf(message));
}

/** Nothing for a notice that another line already tells. */
export function describeNotice(event: NoticeEvent): string[] {
  switch (event.type) {
    case 'crash':
      return ['crashes'];
    case 'recover':
      return ['recovers'];
    case 'commit':
      return event.commits.map(describeCommit);
    case 'attach':
      return [`attaches to ${event.peer}${event.cache ? `, ${event.cache}` : ''}`];
    case 'link-end':
      return [`ends its link with ${event.peer} (${event.reason})`];
    case 'timeout':
      if (event.of === 'abort') return [`aborts the critical write of ${event.key}`];
      if (event.of !== 'fence') return [];
      return [`stops waiting for ${event.peer}, whose lease has run out`];
    case 'retry':
      return [`answers a repeated write of ${event.key} from its record`];
    case 'given-up':
      return [`refuses a write of ${event.key} that its client gave up`];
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

function describeCommit({ key, value, version, client }: Commit): string {
  if (value !== null) return `commits ${key} = ${showValue(decodeValue(value))} as v${version}`;
  return `commits the ${client === undefined ? 'expiry' : 'deletion'} of ${key} as v${version}`;
}
