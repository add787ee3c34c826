import type { Packet } from '../ports/transport.ts';
import { LIMITS } from './limits.ts';
import { CLAIM_STEPS, CONDITIONS, END_REASONS, LEVELS, OUTCOMES, REFUSALS } from './messages.ts';
import type { Down, Fence, Message, Up, Write } from './messages.ts';
import type { PacketReader } from './packet-reader.ts';
import { LONGEST_MS } from './timing.ts';

export type Fields = Packet[number][];

/** One message's fields in wire order, written and read side by side so that they stay in step. */
export interface Layout<M> {
  put(message: M, out: Fields): void;
  take(reader: PacketReader): M;
}

/** A message's code is its place in its table, so new ones go at the end. */
type Layouts<M extends Message> = { readonly [T in M['type']]: Layout<M & { type: T }> };

const LONGEST_REASON = 256;

function bare<T extends string>(type: T): Layout<{ type: T }> {
  return { put: () => undefined, take: () => ({ type }) };
}

function keyed<T extends string>(type: T): Layout<{ type: T; key: string }> {
  return { put: (m, out) => out.push(m.key), take: (r) => ({ type, key: r.key() }) };
}

function fenced<T extends string>(type: T): Layout<{ type: T; key: string; fence: number }> {
  return {
    put: (m, out) => out.push(m.key, m.fence),
    take: (r) => ({ type, key: r.key(), fence: r.count() }),
  };
}

function putNames(names: readonly string[] | null, out: Fields): void {
  out.push(names && names.length);
  if (names) for (let at = 0; at < names.length; at++) out.push(names[at] as string);
}

const fence: Layout<Fence> = {
  put: (m, out) => (out.push(m.key, m.fence), putNames(m.scopes, out)),
  take: (r) => ({ type: 'fence', key: r.key(), fence: r.count(), scopes: r.namesOrNull() }),
};

const write: Layout<Write> = {
  put(m, out) {
    const { value, ttlMs, critical, abortOnSilence, condition, conditionVersion } = m.change;
    out.push(m.key, m.id, value, ttlMs, critical, abortOnSilence);
    out.push(CONDITIONS.indexOf(condition), conditionVersion, m.change.isLoaded);
    putNames(m.change.tags, out);
    putNames(m.change.scopes, out);
    out.push(m.client, m.number, m.settledBelow, m.abandoned.length, ...m.abandoned, m.resent);
  },
  take(r) {
    const key = r.key();
    return {
      type: 'write',
      id: r.count(),
      key,
      change: {
        key,
        value: r.value(),
        ttlMs: Math.min(r.milliseconds(), LONGEST_MS),
        critical: r.flag(),
        abortOnSilence: r.flag(),
        condition: r.oneOf(CONDITIONS),
        conditionVersion: r.count(),
        isLoaded: r.flag(),
        tags: r.names(LIMITS.tagsPerValue),
        scopes: r.namesOrNull(LIMITS.tagsPerInvalidation),
      },
      client: r.text(),
      number: r.count(),
      settledBelow: r.count(),
      abandoned: r.list((numbers) => numbers.count(), LIMITS.abandonedWrites),
      resent: r.flag(),
    };
  },
};

export const UP: Layouts<Up> = {
  attach: {
    put: (m, out) => out.push(m.protocol, m.isCache, m.epoch, m.position, m.sentAt),
    take: (r) => ({
      type: 'attach',
      protocol: r.count(),
      isCache: r.flag(),
      epoch: r.text(),
      position: r.count(),
      sentAt: r.milliseconds(-Infinity),
    }),
  },
  renew: {
    put: (m, out) => out.push(m.roundTrip, m.sentAt, m.receivedBytes, m.replyBytes),
    take: (r) => ({
      type: 'renew',
      roundTrip: r.count(),
      sentAt: r.milliseconds(-Infinity),
      receivedBytes: r.count(),
      replyBytes: r.count(),
    }),
  },
  read: {
    put: (m, out) => out.push(m.id, m.key, m.critical, m.floor),
    take: (r) => ({
      type: 'read',
      id: r.count(),
      key: r.key(),
      critical: r.flag(),
      floor: r.count(),
    }),
  },
  write,
  ack: fenced('ack'),
  watch: keyed('watch'),
  unwatch: keyed('unwatch'),
  detach: {
    put: (m, out) => out.push(m.release),
    take: (r) => ({ type: 'detach', release: r.flag() }),
  },
  probe: bare('probe'),
  query: {
    put: (m, out) => out.push(m.id, m.key, m.from),
    take: (r) => ({
      type: 'query',
      id: r.count(),
      key: r.key(),
      from: r.takeNull() ? null : r.key(),
    }),
  },
  claim: {
    put: (m, out) => out.push(m.id, m.key, m.loader, CLAIM_STEPS.indexOf(m.step)),
    take: (r) => ({
      type: 'claim',
      id: r.count(),
      key: r.key(),
      loader: r.text(),
      step: r.oneOf(CLAIM_STEPS),
    }),
  },
};

export const DOWN: Layouts<Down> = {
  end: {
    put: (m, out) => out.push(END_REASONS.indexOf(m.reason)),
    take: (r) => ({ type: 'end', reason: r.oneOf(END_REASONS) }),
  },
  attached: {
    put(m, out) {
      out.push(m.epoch, m.position);
      putNames(m.changed, out);
      putNames(m.invalidated, out);
      out.push(m.fences.length);
      for (const raised of m.fences) fence.put(raised, out);
      out.push(m.sentAt, m.leaseMs, m.termMs);
    },
    take: (r) => ({
      type: 'attached',
      epoch: r.text(),
      position: r.count(),
      changed: r.namesOrNull(),
      invalidated: r.names(),
      fences: r.list(fence.take),
      sentAt: r.milliseconds(-Infinity),
      leaseMs: r.milliseconds(),
      termMs: r.milliseconds(1),
    }),
  },
  grant: {
    put: (m, out) => out.push(m.roundTrip, m.sentAt, m.leaseMs),
    take: (r) => ({
      type: 'grant',
      roundTrip: r.count(),
      sentAt: r.milliseconds(-Infinity),
      leaseMs: r.milliseconds(),
    }),
  },
  value: {
    put(m, out) {
      out.push(m.id, m.key, m.value, m.version, m.ttlMs, m.position, LEVELS.indexOf(m.source));
      putNames(m.tags, out);
    },
    take: (r) => ({
      type: 'value',
      id: r.count(),
      key: r.key(),
      value: r.value(),
      version: r.count(),
      ttlMs: r.milliseconds(),
      position: r.count(),
      source: r.oneOf(LEVELS),
      tags: r.names(LIMITS.tagsPerValue),
    }),
  },
  written: {
    put: (m, out) =>
      out.push(m.id, m.key, OUTCOMES.indexOf(m.outcome), m.version, m.position, clip(m.reason)),
    take: (r) => ({
      type: 'written',
      id: r.count(),
      key: r.key(),
      outcome: r.oneOf(OUTCOMES),
      version: r.count(),
      position: r.count(),
      reason: r.text(LONGEST_REASON),
    }),
  },
  refused: {
    put: (m, out) => out.push(m.id, m.key, REFUSALS.indexOf(m.code), clip(m.reason)),
    take: (r) => ({
      type: 'refused',
      id: r.count(),
      key: r.key(),
      code: r.oneOf(REFUSALS),
      reason: r.text(LONGEST_REASON),
    }),
  },
  update: {
    put: (m, out) => (out.push(m.key, m.value, m.version, m.ttlMs, m.fence), putNames(m.tags, out)),
    take: (r) => ({
      type: 'update',
      key: r.key(),
      value: r.value(),
      version: r.count(),
      ttlMs: r.milliseconds(),
      fence: r.count(),
      tags: r.names(LIMITS.tagsPerValue),
    }),
  },
  fence,
  lift: fenced('lift'),
  resync: bare('resync'),
  ready: bare('ready'),
  invalidation: {
    put: (m, out) => (out.push(m.version, m.fence), putNames(m.scopes, out)),
    take: (r) => ({
      type: 'invalidation',
      version: r.count(),
      fence: r.count(),
      scopes: r.names(),
    }),
  },
  page: {
    put: (m, out) => (out.push(m.id, m.key, m.next, m.position), putNames(m.keys, out)),
    take: (r) => ({
      type: 'page',
      id: r.count(),
      key: r.key(),
      next: r.takeNull() ? null : r.key(),
      position: r.count(),
      keys: r.names(),
    }),
  },
  turn: {
    put: (m, out) => out.push(m.id, m.key, m.isGranted, m.position),
    take: (r) => ({
      type: 'turn',
      id: r.count(),
      key: r.key(),
      isGranted: r.flag(),
      position: r.count(),
    }),
  },
};

function clip(reason: string): string {
  if (reason.length <= LONGEST_REASON) return reason;
  return reason.slice(0, LONGEST_REASON).replace(/[\ud800-\udbff]$/, '');
}
