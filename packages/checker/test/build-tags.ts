import { call, commit, randomSource, run, state, write } from './build.ts';

export const T = { tags: ['t'] };

let loads = 0;

/** An invalidation and its commit, which falls in the middle of the call unless `at` is given. */
export function invalidate(
  covers,
  version,
  span,
  { at = (span[0] + span[1]) / 2, ...fields } = {},
) {
  const op = call('invalidate', '', undefined, span, { covers, version, ...fields });
  return [op, commit(version, '', undefined, at, { id: op.id, critical: op.critical, covers })];
}

export const drain = (covers, version, at) =>
  commit(version, '', undefined, at, { covers, drained: true });

export const eviction = (key, version, at) =>
  commit(version, key, undefined, at, { evicted: true });

export const sync = (span, fields = {}) => call('sync', '', undefined, span, fields);

export const criticalSync = (version, span) =>
  invalidate({}, version, span, { op: 'sync', critical: true });

export const transaction = (tags, [start, end]) => ({ type: 'transaction', tags, start, end });

/** The write by which a `getOrSet` stores its value. */
export const stored = (key, version, span, fields) =>
  write(key, version, span, { op: 'cas', loaded: true, unchangedSince: version - 1, ...fields });

export const load = (key, [start, end], fields) => {
  const id = `load${++loads}`;
  return { type: 'load', id, client: id, key, value: 'fresh', start, end, ...fields };
};

/** Overlapping calls on an atomic store that deletes covered values by looking at each. */
export function atomicTaggedHistory({ seed, ops, keys }) {
  const random = randomSource(seed);
  const pick = (...choices) => choices[random(choices.length)];
  const tag = () => `${pick('x', 'y')}:${random(keys)}`;
  const items = new Map();
  const lines = [run({ format: 2, complete: 'end' })];
  let version = 0;
  const sweep = ({ tags = [], prefixes = [], tagged = false }) => {
    const matches = (own) => tagged || tags.includes(own) || tags.includes(`${own[0]}:*`);
    for (const [key, item] of items) {
      if (item.tags.some(matches) || prefixes.some((start) => key.startsWith(start)))
        items.delete(key);
    }
    return ++version;
  };
  for (let now = 10; now < 10 + ops; now++) {
    const span = [now - 0.25 - random(4), now + 0.25 + random(4)];
    const key = `${pick('a', 'b')}/${random(keys)}`;
    const item = items.get(key);
    const fields = { at: now, critical: random(3) === 0, via: pick('l2-1', 'l2-2') };
    const covers = pick(
      { tags: [tag()] },
      { tags: [tag(), 'x:*'] },
      pick({ prefixes: ['a/'] }, { tagged: true }),
    );
    const roll = random(20);
    if (roll < 9) {
      lines.push(call('read', key, item?.value, span, { ...fields, version: item?.version }));
    } else if (roll < 16) {
      const tags = pick([], [tag()], [tag(), tag()]);
      items.set(key, { key, value: `v${++version}`, version, tags });
      lines.push(
        ...pick(write, stored)(key, version, span, { ...fields, tags, loaderStart: now - 0.25 }),
      );
    } else if (roll < 18) {
      lines.push(...invalidate(covers, sweep(covers), span, fields));
    } else if (roll === 18 && covers.tags) {
      lines.push(transaction(covers.tags, [now - 0.1, now]), drain(covers, sweep(covers), now));
    } else if (item?.tags.length) {
      items.delete(key);
      lines.push(eviction(key, ++version, now));
    }
  }
  return [...lines, { ...state('db', version), entries: [...items.values()] }, { type: 'end' }];
}
