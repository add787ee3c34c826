import { audit } from '../src/index.ts';

export const LEASE = 1000;

let calls = 0;

export const run = (fields = {}) => ({ type: 'run', format: 1, lease: LEASE, ...fields });

export const call = (op, key, value, [start, end], fields = {}) => ({
  type: 'op',
  id: `op${++calls}`,
  client: `client${calls}`,
  via: `cache${calls}`,
  op,
  key,
  value,
  start,
  end,
  outcome: 'ok',
  ...fields,
});

export const commit = (version, key, value, at, fields = {}) => ({
  type: 'commit',
  version,
  key,
  value,
  at,
  ...fields,
});

/** A read of the value that `write` gives this version, or of absence. */
export const read = (key, version, span, fields = {}) =>
  call('read', key, version && `v${version}`, span, { version, ...fields });

/** A write and its commit, which falls in the middle of the call unless `at` is given. */
export function write(key, version, span, { at = (span[0] + span[1]) / 2, ...fields } = {}) {
  const value = fields.op === 'delete' ? undefined : `v${version}`;
  const confirmed = (fields.outcome ?? 'ok') === 'ok' ? { version } : {};
  const op = call('write', key, value, span, { ...confirmed, ...fields });
  const { id, critical, ttl, tags } = op;
  return [op, commit(version, key, op.value, at, { id, critical, ttl, tags })];
}

export const initial = (key, version) => commit(version, key, `v${version}`, 0);

export const clockStep = (at, by, node = 'db') => ({
  type: 'fault',
  kind: 'clock',
  nodes: [node],
  at,
  by,
});

export const entry = (key, version) => ({ key, value: version && `v${version}`, version });

export const state = (node, position, ...entries) => ({ type: 'state', node, position, entries });

export const judge = (...lines) => audit([run(), ...lines.flat()]);

export const withStatus = (report, wanted) =>
  report.guarantees.filter(({ status }) => status === wanted).map(({ guarantee }) => guarantee);

/** A seeded source of whole numbers below a limit. */
export function randomSource(seed) {
  return (limit) => {
    seed = (seed + 0x9e3779b9) | 0;
    let mixed = Math.imul(seed ^ (seed >>> 16), 0x21f0aaad);
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return ((mixed ^ (mixed >>> 15)) >>> 0) % limit;
  };
}

/** Overlapping calls on an atomic store, with unique values: they keep every guarantee. */
export function* atomicHistory({ seed, ops, keys, clients }) {
  const random = randomSource(seed);
  const items = new Map();
  const freeAt = new Array(clients).fill(0);
  let version = 0;
  yield run({ complete: 'end' });
  for (let index = 1; index <= ops; index++) {
    const now = index * 1.5;
    const who = random(clients);
    const start = Math.max(freeAt[who], now - 0.25 - random(clients));
    const end = now + 0.25 + random(clients);
    const fresh = start < now;
    if (fresh) freeAt[who] = end + 0.125;
    const key = `key-${random(keys)}`;
    const item = items.get(key);
    const span = [fresh ? start : now - 0.25, end];
    const fields = {
      id: `c${who}-${index}`,
      client: fresh ? `c${who}` : `guest${index}`,
      via: `l2-${who % 4}`,
      critical: random(4) === 0,
    };
    if (random(10) < 6) {
      yield call('read', key, item?.value, span, { ...fields, version: item?.version });
      continue;
    }
    const op = ['write', 'write', 'write', 'delete', 'cas'][random(5)];
    const value = op === 'delete' ? undefined : `value-${index}`;
    const expect = op === 'cas' && random(2) === 0 ? item?.value : undefined;
    const conflict = op === 'cas' && expect !== item?.value;
    const unknown = random(30) === 0;
    const commits = !conflict && (!unknown || random(2) === 0);
    if (commits) {
      version++;
      if (value === undefined) items.delete(key);
      else items.set(key, { key, value, version });
      yield commit(version, key, value, now, { id: fields.id, critical: fields.critical });
    }
    const outcome = unknown ? 'unknown' : conflict ? 'conflict' : 'ok';
    const confirmed = outcome === 'ok' ? { version } : {};
    yield call(op, key, value, span, { ...fields, expect, outcome, ...confirmed });
  }
  yield state('l2-0', version, ...[...items.values()].slice(0, 100));
  yield { ...state('db', version), entries: [...items.values()] };
  yield { type: 'end' };
}
