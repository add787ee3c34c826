import fc from 'fast-check';
import { LONGEST_MS } from '../../src/protocol/timing.ts';
import {
  CONDITIONS,
  END_REASONS,
  LEVELS,
  OUTCOMES,
  PROTOCOL_VERSION,
  REFUSALS,
} from '../../src/protocol/messages.ts';

// Mostly drawn from a few choices, so that the messages of one run refer to each other.
const mostly = (usual, rare) => fc.oneof({ arbitrary: usual, weight: 9 }, rare);
const count = mostly(fc.nat(4), fc.maxSafeNat());
const ms = mostly(
  fc.constantFrom(0, 1, 500, 1000),
  fc.double({ min: 0, noNaN: true, noDefaultInfinity: true }),
);
const text = mostly(fc.constantFrom('a', 'b'), fc.string({ unit: 'binary' }));
const value = fc.option(text);
const flag = fc.boolean();
const oneOf = (choices) => fc.constantFrom(...choices);
const record = (fields) => fc.record(fields, { noNullPrototype: true });

const messagesOf = (table) =>
  Object.fromEntries(
    Object.entries(table).map(([type, fields]) => [
      type,
      record({ type: fc.constant(type), ...fields }),
    ]),
  );

const key = text;
const request = { id: count, key };
const names = fc.array(mostly(text, fc.constantFrom('', '\0', 'a:*', 'a:b')), { maxLength: 2 });
const scopes = fc.oneof(fc.constant(null), names);
const lift = { key, fence: count };
const fence = { ...lift, scopes };
const item = { key, value, version: count, ttlMs: ms, tags: names };
const change = record({
  value,
  ttlMs: ms.map((ttlMs) => Math.min(ttlMs, LONGEST_MS)),
  critical: flag,
  abortOnSilence: flag,
  condition: oneOf(CONDITIONS),
  conditionVersion: count,
  isLoaded: flag,
  tags: names,
  scopes,
});

export const ups = messagesOf({
  attach: {
    protocol: mostly(fc.constant(PROTOCOL_VERSION), count),
    isCache: flag,
    epoch: text,
    position: count,
    sentAt: ms,
  },
  renew: { roundTrip: count, sentAt: ms, receivedBytes: count, replyBytes: count },
  read: { ...request, critical: flag, floor: count },
  write: {
    ...request,
    change,
    client: text,
    number: count,
    settledBelow: count,
    abandoned: fc.array(count, { maxLength: 2 }),
    resent: flag,
  },
  ack: lift,
  watch: { key },
  unwatch: { key },
  detach: { release: flag },
  probe: {},
  query: { ...request, from: fc.option(key) },
  claim: {
    ...request,
    loader: fc.constantFrom('a', 'b'),
    step: fc.constantFrom('ask', 'pass', 'waive'),
  },
});
ups.write = ups.write.map((write) => ({ ...write, change: { key: write.key, ...write.change } }));

export const downs = messagesOf({
  end: { reason: oneOf(END_REASONS) },
  attached: {
    epoch: text,
    position: count,
    changed: fc.option(fc.array(key)),
    invalidated: names,
    fences: fc.array(messagesOf({ fence }).fence, { maxLength: 2 }),
    sentAt: ms,
    leaseMs: ms,
    termMs: ms.map((termMs) => Math.max(1, termMs)),
  },
  grant: { roundTrip: count, sentAt: ms, leaseMs: ms },
  value: { id: count, ...item, position: count, source: oneOf(LEVELS) },
  written: { ...request, outcome: oneOf(OUTCOMES), version: count, position: count, reason: text },
  refused: { ...request, code: oneOf(REFUSALS), reason: text },
  update: { ...item, fence: count },
  fence,
  lift,
  resync: {},
  ready: {},
  invalidation: { scopes: names, version: count, fence: count },
  page: { ...request, keys: names, next: fc.option(key), position: count },
  turn: { ...request, isGranted: fc.boolean(), position: count },
});

export const messagesFrom = (table) =>
  fc.array(fc.oneof(...Object.values(table)), { minLength: 1, maxLength: 6 });

const batchOf = (type, table) =>
  record({
    type: fc.constant(type),
    peer: fc.constant('peer'),
    link: text,
    seq: count,
    messages: messagesFrom(table),
  });

export const batch = fc.oneof(batchOf('up', ups), batchOf('down', downs));
