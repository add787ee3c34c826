import { resolve } from 'node:path';
import fc from 'fast-check';
import { describe, expect, inject, it } from 'vitest';
import { levelOf } from '../../src/config/topology.ts';
import { parseConfig } from '../../src/index.ts';
import { nodesAt } from '../../src/internal.ts';
import { messageOfRefusal, refusalOf } from './refusal.ts';

const file = resolve('/etc/app/cachetree.yaml');
const withNodes = (nodes: object) => ({ nodes: { db: {}, ...nodes } });

describe('parseConfig', () => {
  it.each([undefined, null, {}, { cache: null, shape: null }])('has defaults for %j', (input) => {
    expect(parseConfig(input)).toEqual({
      transport: 'memory',
      store: 'memory',
      lease: 2000,
      cache: { maxEntries: 100_000, maxBytes: 268_435_456 },
      insecure: false,
      nodes: {
        db: { address: 'tcp://127.0.0.1:7400' },
        'l1-1': { parent: 'db', address: 'tcp://127.0.0.1:7401' },
        'l1-2': { parent: 'db', address: 'tcp://127.0.0.1:7402' },
        'l2-1-1': { parent: 'l1-1', address: 'tcp://127.0.0.1:7403' },
        'l2-1-2': { parent: 'l1-1', address: 'tcp://127.0.0.1:7404' },
        'l2-2-1': { parent: 'l1-2', address: 'tcp://127.0.0.1:7405' },
        'l2-2-2': { parent: 'l1-2', address: 'tcp://127.0.0.1:7406' },
      },
    });
  });

  it('builds trees with no L2 and with thousands', () => {
    expect(nodesAt(parseConfig({ shape: { l2PerL1: 0 } }), 'l2')).toEqual([]);
    const large = parseConfig({ shape: { l1: 50, l2PerL1: 100 } });
    expect(nodesAt(large, 'l2')).toHaveLength(5000);
    expect(parseConfig(large)).toEqual(large);
  });

  it('builds a flat tree, and gives standbys the last ports', () => {
    expect(Object.keys(parseConfig({ shape: { l1: 0 } }).nodes)).toEqual(['db']);
    const config = parseConfig({ shape: { l1: 1, l2PerL1: 0, standbys: '2' }, httpBasePort: 9400 });
    expect(Object.entries(config.nodes)).toEqual([
      ['db', { address: 'tcp://127.0.0.1:7400', http: '127.0.0.1:9400' }],
      ['l1-1', { parent: 'db', address: 'tcp://127.0.0.1:7401', http: '127.0.0.1:9401' }],
      ['db-2', { standby: true, address: 'tcp://127.0.0.1:7402', http: '127.0.0.1:9402' }],
      ['db-3', { standby: true, address: 'tcp://127.0.0.1:7403', http: '127.0.0.1:9403' }],
    ]);
    expect(nodesAt(config, 'db')).toEqual(['db', 'db-2', 'db-3']);
    expect(parseConfig(JSON.parse(JSON.stringify(config)))).toStrictEqual(config);
  });

  it('puts named standbys last, and takes "standby: false" for a cache', () => {
    const nodes = { spare: { standby: 'TRUE' }, a: { parent: 'db', standby: false }, db: null };
    expect(Object.entries(parseConfig({ nodes }).nodes)).toEqual([
      ['db', { address: 'tcp://127.0.0.1:7400' }],
      ['a', { parent: 'db', address: 'tcp://127.0.0.1:7401' }],
      ['spare', { standby: true, address: 'tcp://127.0.0.1:7402' }],
    ]);
  });

  it('allows 63 standbys, however they are given', async () => {
    const named = (length: number) =>
      withNodes(Object.fromEntries(Array.from({ length }, (_, i) => [`s${i}`, { standby: true }])));
    expect(nodesAt(parseConfig({ shape: { standbys: 63 } }), 'db')).toHaveLength(64);
    expect(nodesAt(parseConfig(named(63)), 'db')).toHaveLength(64);
    expect(await refusalOf(() => parseConfig(named(64)))).toMatch(/nodes: at most 63 standbys/);
  });

  it('orders nodes by level, and hands out only ports that are not taken', () => {
    const nodes = {
      b: { parent: 'a' },
      a: { parent: 'db', address: 'tcp://localhost:9001' },
      db: null,
    };
    const config = parseConfig({ nodes, basePort: 9000, httpBasePort: 9100 });
    expect(Object.entries(config.nodes)).toEqual([
      ['db', { address: 'tcp://127.0.0.1:9000', http: '127.0.0.1:9100' }],
      ['a', { parent: 'db', address: 'tcp://localhost:9001', http: '127.0.0.1:9101' }],
      ['b', { parent: 'a', address: 'tcp://127.0.0.1:9002', http: '127.0.0.1:9102' }],
    ]);
  });

  it('lets nodes on different hosts bind the same ports', () => {
    const db = { address: 'tcp://db.example:7400', listen: '0.0.0.0:7400', http: 9100 };
    const a = { parent: 'db', address: 'tcp://[::1]:7400', listen: 7400, http: '[::]:9100' };
    expect(parseConfig({ nodes: { db, a } }).nodes).toMatchObject({
      db: { listen: 'tcp://0.0.0.0:7400', http: '127.0.0.1:9100' },
      a: { listen: 'tcp://127.0.0.1:7400', http: '[::]:9100' },
    });
  });

  it('resolves paths against the file, and accepts its own result', () => {
    const input = {
      store: 'sqlite:data/${a}.db',
      keys: 'keys',
      cache: { maxAge: '1h', maxBytes: '1.5 KB' },
      nodes: { db: { address: 'ipc://run/db' } },
    };
    const config = parseConfig(input, { file });
    expect(config).toMatchObject({
      store: `sqlite:${resolve('/etc/app/data/${a}.db')}`,
      keys: { dir: resolve('/etc/app/keys'), client: 'client' },
      cache: { maxAge: 3_600_000, maxBytes: 1536 },
      nodes: { db: { address: `ipc://${resolve('/etc/app/run/db')}` } },
    });
    expect(parseConfig(JSON.parse(JSON.stringify(config)))).toStrictEqual(config);
    expect(parseConfig(config).file).toBe(file);
  });

  it('reads unlimited as a number that survives JSON', () => {
    const config = parseConfig({ cache: { maxEntries: 'unlimited', maxBytes: ' Unlimited' } });
    const most = Number.MAX_SAFE_INTEGER;
    expect(config.cache).toEqual({ maxEntries: most, maxBytes: most });
    expect(parseConfig(JSON.parse(JSON.stringify(config)))).toStrictEqual(config);
  });

  it.each([
    [
      { min: '1ms', max: '0.02s' },
      { min: 1, max: 20 },
    ],
    [{ max: 400 }, { min: 0, max: 400 }],
    [null, undefined],
  ])('reads the delay %j', (delay, expected) => {
    const config = parseConfig({ delay });
    expect(config.delay).toEqual(expected);
    expect(parseConfig(JSON.parse(JSON.stringify(config)))).toStrictEqual(config);
  });

  it("accepts plugins' names", () => {
    const input = { transport: 'pigeon', store: 'sqlite3:some/where' };
    expect(parseConfig(input)).toMatchObject(input);
  });

  it('treats the names on Object.prototype as ordinary ids', async () => {
    const config = parseConfig(
      withNodes({ constructor: { parent: 'db' }, toString: { parent: 'constructor' } }),
    );
    expect(Object.keys(config.nodes).map((id) => levelOf(config, id))).toEqual(['db', 'l1', 'l2']);
    expect(parseConfig(config).nodes).toEqual(config.nodes);
    expect(parseConfig().nodes['constructor']).toBeUndefined();
    expect(await refusalOf(() => levelOf(config, 'valueOf'))).toMatch(/no node named valueOf/);
  });

  it.each<[unknown, RegExp]>([
    [[], /must be a mapping with any of: transport/],
    [{ leese: 1 }, /leese: unknown field; allowed: transport, store, lease/],
    [JSON.parse('{"__proto__": {"lease": 50}}'), /__proto__: unknown field/],
    [{ cache: { size: 1 } }, /cache.size: unknown field; allowed: maxEntries, maxBytes, maxAge/],
    [{ lease: 2 }, /lease: must be a duration from 20ms to 1 min.*found 2/],
    [{ lease: '61s' }, /lease: must be/],
    [{ store: null }, /store: must be memory, sqlite:PATH/],
    [{ store: 'sqlite:' }, /store: must be/],
    [{ store: 'sqlite::memory:' }, /store: must be/],
    [{ store: 'postgres' }, /store: must be/],
    [{ transport: 5 }, /transport: must be memory, zmq, tcp or/],
    [{ insecure: 'yes' }, /insecure: must be true or false/],
    [{ cache: { maxEntries: 1.5 } }, /cache.maxEntries: must be a whole number/],
    [{ cache: { maxBytes: '1 parsec' } }, /cache.maxBytes: must be a size/],
    [{ cache: { maxEntries: 0 } }, /cache.maxEntries: must be .* at least 1, or unlimited/],
    [{ cache: { maxBytes: Infinity } }, /cache.maxBytes: must be .*, or unlimited/],
    [{ delay: '5ms' }, /delay: must be a mapping with any of: min, max/],
    [{ delay: { min: 1 } }, /delay.max: must be a duration/],
    [{ delay: { min: -1, max: 5 } }, /delay.min: must be a duration/],
    [{ delay: { min: '9ms', max: 5 } }, /delay.min: must not be above delay.max .found "9ms"/],
    [
      { lease: '1s', delay: { max: 201 } },
      /delay.max: must be at most 200ms, a fifth of the lease/,
    ],
    [{ keys: {} }, /keys.dir: must be the path/],
    [{ keys: { dir: 'k', admitted: ['a', '../b'] } }, /keys.admitted\[1\]: must be a name/],
    [{ shape: { l1: -1 } }, /shape.l1: must be a whole number from 0/],
    [{ shape: { standbys: 64 } }, /shape.standbys: must be a whole number from 0 to 63/],
    [{ shape: { standbys: true } }, /shape.standbys: must be a whole number/],
    [{ shape: { standby: 1 } }, /shape.standby: unknown field; allowed: l1, l2PerL1, standbys/],
    [{ shape: { l1: 0, standbys: 1 }, basePort: 65_535 }, /basePort: .*past 65535/],
    [withNodes({ a: { standby: 'yes' } }), /nodes.a.standby: must be true or false/],
    [withNodes({ a: { standby: false } }), /nodes.a.parent: is missing; .* or be a standby/],
    [withNodes({ a: { standby: true, parent: 'db' } }), /nodes.a.parent: a standby .* no parent/],
    [withNodes({ db: { standby: true } }), /nodes.db.standby: db is a candidate already/],
    [withNodes({ a: { standby: true }, b: { parent: 'a' } }), /b.parent: a is a standby; name db/],
    [{ shape: { l1: 50_000, l2PerL1: 50_000 } }, /shape: .*at most 50000/],
    [{ shape: {}, nodes: { db: {} } }, /either shape or nodes/],
    [{ basePort: 65_530 }, /basePort: .*past 65535/],
    [{ httpBasePort: 65_530 }, /httpBasePort: .*past 65535/],
    [{ httpBasePort: 7403 }, /httpBasePort: the HTTP port of db .* the address of l2-1-1/],
    [{ nodes: [] }, /nodes: must be a mapping/],
    [{ nodes: { a: {} } }, /nodes: must include db/],
    [{ nodes: JSON.parse('{"db": {}, "__proto__": {}}') }, /nodes.__proto__: a node's id/],
    [withNodes({ '../a': { parent: 'db' } }), /a node's id must be/],
    [withNodes({ ['a'.repeat(49)]: { parent: 'db' } }), /up to 48/],
    [withNodes({ DB: { parent: 'db' } }), /only by case/],
    [withNodes({ a: {} }), /nodes.a.parent: is missing/],
    [withNodes({ a: { parent: 'constructor' } }), /constructor does not exist.* db$/],
    [withNodes({ db: { parent: 'db' } }), /db is the root/],
    [withNodes({ a: { parent: 'b' }, b: { parent: 'a' } }), /cycle \(a -> b -> a\)/],
    [
      withNodes({ a: { parent: 'db' }, b: { parent: 'a' }, c: { parent: 'b' } }),
      /nodes.c.parent: .*deeper than two cache levels/,
    ],
    [withNodes({ db: { address: 'host:1' } }), /nodes.db.address: must be tcp:/],
    [withNodes({ db: { address: 'tcp://host:65536' } }), /address: must be/],
    [withNodes({ db: { listen: 7400 } }), /listen: needs an address/],
    [withNodes({ db: { http: 7400 } }), /nodes.db.http: .*duplicates the address of db/],
    [
      withNodes({
        db: { address: 'tcp://127.0.0.1:1' },
        a: { parent: 'db', address: 'tcp://LOCALHOST:1' },
      }),
      /nodes.a.address: .*duplicates the address of db/,
    ],
    [{ '\u001b[2J': 1 }, /\\u001b\[2J: unknown field/],
  ])('refuses %j', async (input, expected) => {
    const message = await refusalOf(() => parseConfig(input, { file: 'app.yaml' }));
    expect(message).toMatch(/^app\.yaml: /);
    expect(message).toMatch(expected);
  });

  it('refuses any input or accepts it for good, and never crashes', () => {
    const id = fc.constantFrom('db', 'a', 'b', 'constructor');
    const junk = fc.anything({ withBigInt: true, withMap: true, withNullPrototype: true });
    const mostly = (...values: unknown[]) =>
      fc.oneof(
        { arbitrary: fc.constantFrom(...values), weight: 8 },
        { arbitrary: junk, weight: 1 },
      );
    const optional = { requiredKeys: [] };
    const address = mostly('tcp://h:1', 'tcp://127.0.0.1:7401', 'ipc://x');
    const node = fc.record(
      {
        parent: id,
        standby: mostly(true, 'false'),
        address,
        listen: address,
        http: mostly(1, 'h:2'),
      },
      optional,
    );
    const input = fc.record(
      {
        store: mostly('memory', 'sqlite:a', 'postgres://h/d'),
        lease: mostly(20, '1 min'),
        shape: mostly({ l1: 3 }, { l1: 0, standbys: 2 }),
        nodes: fc.dictionary(id, node),
        httpBasePort: mostly(9000, '7401'),
        keys: mostly('k', { dir: 'k', admitted: [] }),
        cache: fc.record(
          { maxAge: mostly('1.1h'), maxBytes: mostly('1kb', 'unlimited') },
          optional,
        ),
        delay: mostly({ min: 1, max: '2ms' }, null),
      },
      optional,
    );
    let accepted = 0;
    const property = fc.property(fc.oneof(input, junk), (value) => {
      let config;
      try {
        config = parseConfig(value);
      } catch (error) {
        messageOfRefusal(error);
        return;
      }
      accepted++;
      expect(parseConfig(JSON.parse(JSON.stringify(config)))).toEqual(config);
    });
    fc.assert(property, { seed: 1, numRuns: 400 * inject('effort') });
    expect(accepted).toBeGreaterThan(10 * inject('effort'));
  });
});
