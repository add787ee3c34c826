import { parseConfig, startTree, systemClock, type TreeEvent } from '@cachetree/core';
import { freePorts, keyOf } from '@cachetree/core/internal';
import { memory, virtualClock } from '@cachetree/transport-memory';
import { tcp } from '@cachetree/transport-tcp';
import { zmq } from '@cachetree/transport-zmq';
import { describe, expect, test } from 'vitest';
import { TRANSPORTS } from './rig.ts';

/** An event in a few words: `l1-1 > db read a`, `db < l1-1 read a`, `l1-1 crash`. */
function inWords(event: TreeEvent): string {
  if (!('message' in event))
    return `${event.node} ${event.type}${'kind' in event ? ` ${event.kind}` : ''}`;
  const { node, type, peer, message } = event;
  return `${node} ${type === 'send' ? '>' : '<'} ${peer} ${message.type} ${keyOf(message) ?? ''}`.trim();
}

/** The lease is long by default, so that nothing but the fault under test happens meanwhile. */
async function rig(transport: string, clock: typeof systemClock, lease: string) {
  const shape = { l1: 1, l2PerL1: 2 };
  const config = parseConfig({
    transport,
    lease,
    shape,
    basePort: transport === 'memory' ? 7400 : await freePorts(4),
  });
  const tree = await startTree(config, { plugins: [memory({ seed: 1, clock }), zmq(), tcp()] });
  const client = await tree.connect({ name: 'app', via: 'l2-1-1' });
  await client.get('warm-up');
  const events: TreeEvent[] = [];
  const seen: string[] = [];
  tree.events$.subscribe((event) => (events.push(event), seen.push(inWords(event))));
  const sleep = (ms: number) => new Promise<void>((resolve) => clock.setTimer(resolve, ms));
  const leftInFlight = new AbortController();

  async function until(isDone: () => boolean) {
    for (let looks = 0; !isDone(); looks++) {
      if (looks > 10_000) throw new Error(`It never happened. Seen: ${seen.join(', ')}`);
      await sleep(5);
    }
  }

  return {
    tree,
    faults: tree.faults,
    client,
    events,
    seen,
    until,
    /** Waits for an event, and returns its time. */
    async saw(words: string) {
      await until(() => seen.includes(words));
      return (events[seen.indexOf(words)] as TreeEvent).at;
    },
    /** Gives an event time to happen, and checks that it has not. */
    async stillNo(words: string) {
      await sleep(50);
      expect(seen).not.toContain(words);
    },
    /** Calls whose answers may never come. */
    read: (key: string) => void client.get(key, leftInFlight).catch(() => undefined),
    write: (key: string) => void client.set(key, 1, leftInFlight).catch(() => undefined),
    close: () => (leftInFlight.abort(), tree.close()),
  };
}

type Rig = Awaited<ReturnType<typeof rig>>;

/** Node.js may run a timer up to a millisecond early. */
const EARLY_MS = 2;

describe.each(TRANSPORTS)('over %s', (transport) => {
  async function onTree(script: (rig: Rig) => Promise<unknown>, lease = '1 min') {
    const virtual = transport === 'memory' ? virtualClock() : undefined;
    const play = async () => {
      const parts = await rig(transport, virtual ?? systemClock, lease);
      await script(parts).finally(parts.close);
    };
    await (virtual ? virtual.run(play) : play());
  }

  const GETS = 'l1-1 < db update a';
  const SENDS = 'l1-1 > l2-1-? update a';

  test.each([
    [{}, []],
    [{ when: 'before' }, []],
    [{ when: 'during', sent: 0 }, [GETS]],
    [{ when: 'during' }, [GETS, SENDS]],
    [{ when: 'during', sent: 9 }, [GETS, SENDS, SENDS]],
    [{ when: 'after' }, [GETS, SENDS, SENDS]],
    [{ when: 'sending', sent: 0 }, [GETS]],
    [{ when: 'sending' }, [GETS, SENDS]],
    [{ when: 'sending', sent: 2 }, [GETS, SENDS, SENDS]],
  ] as const)('crashAt %j falls at that point of a multicast', (moment, done) =>
    onTree(async ({ tree, faults, seen, saw, write }) => {
      const trap = faults.crashAt({ node: 'l1-1', message: 'update', ...moment });
      expect(trap.fired).toBe(false);
      write('a');
      await saw('l1-1 crash');
      const story = seen.filter((words) => /^l1-1 (. \S+ update|crash)/.test(words));
      expect(story.map((words) => words.replace(/l2-1-./, 'l2-1-?'))).toEqual([
        ...done,
        'l1-1 crash',
      ]);
      expect(trap.fired).toBe(true);
      expect((await tree.snapshot())['l1-1']?.up).toBe(false);
    }),
  );

  test('crashAt waits for its key and sender, fires once, and recovers on time', () =>
    onTree(async ({ tree, faults, client, seen, saw, read }) => {
      const other = await tree.connect({ name: 'other', via: 'l2-1-1' });
      const trap = faults.crashAt({ node: 'l2-1-1', key: 'b', from: 'app', recoverAfter: '80ms' });
      await Promise.all([client.get('a'), other.get('b')]);
      expect(trap.fired).toBe(false);
      read('b');
      const downMs = (await saw('l2-1-1 recover')) - (await saw('l2-1-1 crash'));
      expect(downMs).toBeGreaterThan(80 - EARLY_MS);
      expect(await client.get('b')).toBeUndefined();
      expect(seen.filter((words) => words === 'l2-1-1 crash')).toHaveLength(1);
    }));

  test('a crashed cache loses its items, and the database keeps its store', () =>
    onTree(async ({ tree, client }) => {
      await client.set('a', 1);
      await client.get('a');
      for (const id of ['db', 'l2-1-1']) tree.crash(id);
      await Promise.all(['db', 'l2-1-1'].map((id) => tree.recover(id)));
      expect(await tree.snapshot()).toMatchObject({
        db: { up: true, items: [{ key: 'a', value: 1 }] },
        'l2-1-1': { up: true, items: [] },
      });
    }));

  test('delay holds one message back, and those behind it', () =>
    onTree(async ({ faults, client, seen, saw }) => {
      const delay = faults.delay({ node: 'l1-1', message: 'read', key: 'b', by: '100ms' });
      await Promise.all(['a', 'b', 'c'].map((key) => client.get(key)));
      const lateMs = (await saw('l1-1 < l2-1-1 read b')) - (await saw('l2-1-1 > l1-1 read b'));
      expect(lateMs).toBeGreaterThan(100 - EARLY_MS);
      const arrivals = seen.filter((words) => words.startsWith('l1-1 < l2-1-1 read'));
      expect(arrivals.map((words) => words.at(-1))).toEqual(['a', 'b', 'c']);
      expect(delay.fired).toBe(true);
    }));

  test('ending a delay lets its message go', () =>
    onTree(async ({ faults, saw, stillNo, read }) => {
      const delay = faults.delay({ node: 'db', message: 'read', by: '1h' });
      read('a');
      await saw('db fault delay');
      await stillNo('db < l1-1 read a');
      delay.end();
      await saw('db < l1-1 read a');
    }));

  test('drop loses one message, which the next one exposes as a gap', () =>
    onTree(async ({ faults, client, events, saw, stillNo }) => {
      const drop = faults.drop({ node: 'l2-1-2', message: 'update' });
      await client.set('a', 1);
      await saw('l2-1-2 fault drop');
      await client.set('b', 1);
      await saw('l2-1-2 < l1-1 update b');
      await stillNo('l2-1-2 < l1-1 update a');
      expect(events).toContainEqual(expect.objectContaining({ node: 'l2-1-2', reason: 'gap' }));
      expect(drop.fired).toBe(true);
    }));

  test.each([
    ['cut', false],
    ['cut', true],
    ['stall', false],
    ['stall', true],
  ] as const)('%s, oneWay: %s', (kind, oneWay) =>
    onTree(async ({ tree, faults, seen, saw, stillNo, read }) => {
      const other = await tree.connect({ via: 'l2-1-2' });
      const fault = faults[kind]('l2-1-1', 'l1-1', { oneWay });
      const [up, down] = ['l1-1 < l2-1-1 read a', 'l2-1-1 < l1-1 update b'];
      read('a');
      await other.set('b', 1);
      await saw('l2-1-1 > l1-1 read a');
      await stillNo(up);
      await (oneWay ? saw(down) : stillNo(down));
      fault.end();
      expect(seen).toContain(`l1-1 fault-end ${kind}`);
      // What a stall held is delivered at its end. What a cut lost is not.
      expect(seen.includes(up)).toBe(kind === 'stall');
      expect(seen.includes(down)).toBe(kind === 'stall' || oneWay);
    }),
  );

  test('a paused node handles nothing until the last of its pauses ends', () =>
    onTree(async ({ faults, saw, stillNo, read }) => {
      const pauses = [faults.pause('l2-1-1'), faults.pause('l2-1-1')];
      read('a');
      for (const pause of pauses) {
        await stillNo('l2-1-1 < app read a');
        pause.end();
      }
      await saw('app < l2-1-1 value a');
    }));

  test("a paused cache's lease runs out, so it does not serve what it held", () =>
    onTree(async ({ tree, faults, client }) => {
      const patient = { timeout: '1 min' };
      const near = await tree.connect({ name: 'near', embed: true });
      await client.set('a', 'old', patient);
      await near.get('a', patient);
      const pause = faults.pause('near.l2');
      await client.set('a', 'new', { critical: true, ...patient });
      const answer = near.get('a', patient);
      pause.end();
      expect(await answer).toBe('new');
    }, '500ms'));

  test.each(['cut', 'stall', 'pause', 'skew'] as const)('a %s ends after its duration', (kind) =>
    onTree(async ({ faults, saw }) => {
      const lasting = { duration: '60ms' };
      if (kind === 'pause') faults.pause('db', lasting);
      else if (kind === 'skew') faults.skew('db', 0.99, lasting);
      else faults[kind]('l1-1', 'db', lasting);
      const lastedMs = (await saw(`db fault-end ${kind}`)) - (await saw(`db fault ${kind}`));
      expect(lastedMs).toBeGreaterThan(60 - EARLY_MS);
    }),
  );

  test("skew moves one node's clock ahead", () =>
    onTree(async ({ faults, events, until }) => {
      faults.skew('l2-1-2', 1.01);
      const isAhead = (event: TreeEvent) =>
        event.type === 'send' &&
        event.message.type === 'renew' &&
        event.message.sentAt > event.at + 2;
      await until(() => events.some(isAhead));
      expect(new Set(events.filter(isAhead).map(({ node }) => node))).toEqual(new Set(['l2-1-2']));
    }, '2s'));

  test('end and heal disarm what is waiting, and heal leaves a crashed node down', () =>
    onTree(async ({ tree, faults, client, saw }) => {
      const armed = [faults.crashAt({ node: 'l2-1-1', message: 'read' })];
      armed[0]?.end();
      faults.stall('l1-1', 'db');
      faults.pause('db');
      faults.cut('app', 'l2-1-2');
      armed.push(faults.crashAt({ node: 'db' }), faults.drop({ node: 'db' }));
      armed.push(faults.delay({ node: 'db', by: '1h' }));
      tree.crash('l2-1-2');
      const answer = client.get('a');
      await saw('l1-1 > db read a');
      faults.heal();
      expect(await answer).toBeUndefined();
      expect(armed.map(({ fired }) => fired)).toEqual([false, false, false, false]);
      expect((await tree.snapshot())['l2-1-2']?.up).toBe(false);
    }));

  test('a bad argument is refused by name, and starts no fault', () =>
    onTree(async ({ tree, faults, client, seen }) => {
      const wrong = (value: unknown) => value as never;
      const misuses: [() => unknown, RegExp][] = [
        [() => tree.crash('l3'), /node.*db, l1-1.*'l3'/],
        [() => tree.crash('db', { recoverAfter: 'soon' }), /recoverAfter.*'soon'/],
        [() => faults.crashAt(wrong(undefined)), /point.*object/],
        [() => faults.crashAt({ node: 'app' }), /node.*db, l1-1.*'app'/],
        [() => faults.crashAt({ node: 'db', message: wrong('vote') }), /message.*fence.*'vote'/],
        [() => faults.crashAt({ node: 'db', when: wrong('later') }), /when.*before.*'later'/],
        [() => faults.crashAt({ node: 'db', sent: -1 }), /sent.*-1/],
        [() => faults.crashAt({ node: 'db', recoverAfter: -1 }), /recoverAfter.*-1/],
        [() => faults.drop(wrong('db')), /match.*object/],
        [() => faults.drop({ node: 'db', from: 'nobody' }), /from.*l1-1.*'nobody'/],
        [() => faults.drop({ node: 'db', key: wrong(7) }), /key.*string.*7/],
        [() => faults.delay(wrong(null)), /match.*object/],
        [() => faults.delay(wrong({ node: 'db' })), /by.*duration/],
        [() => faults.cut('db', 'nobody'), /to.*l1-1.*'nobody'/],
        [() => faults.cut('db', 'db'), /to.*other than/],
        [() => faults.cut('db', 'l1-1', { oneWay: wrong('no') }), /oneWay.*true or false/],
        [() => faults.stall('db', 'l1-1', { duration: NaN }), /duration.*NaN/],
        [() => faults.pause('db', wrong('2s')), /options.*object.*'2s'/],
        [() => faults.skew('db', 1.02), /rate.*0\.99 to 1\.01/],
        [() => faults.skew('db', wrong('1')), /rate.*0\.99 to 1\.01/],
      ];
      for (const [misuse, message] of misuses) {
        expect(misuse).toThrow(message);
        expect(misuse).toThrow(expect.objectContaining({ code: 'INVALID_CONFIG' }));
      }
      await client.set('a', 1);
      expect(seen.filter((words) => /fault|crash/.test(words))).toEqual([]);
    }));
});

test('a skew sets the exact rate, and the latest one in force counts', async () => {
  const clock = virtualClock();
  await clock.run(async () => {
    const { faults, events, close } = await rig('memory', clock, '2s');
    async function rateOfL1() {
      events.length = 0;
      await clock.sleep(1000);
      const [first, second] = events.flatMap((event) =>
        event.type === 'send' && event.node === 'l1-1' && event.message.type === 'renew'
          ? [{ own: event.message.sentAt, true: event.at }]
          : [],
      );
      return (second!.own - first!.own) / (second!.true - first!.true);
    }
    const fast = faults.skew('l1-1', 1.01);
    expect(await rateOfL1()).toBeCloseTo(1.01, 6);
    const slow = faults.skew('l1-1', 0.99);
    fast.end();
    expect(await rateOfL1()).toBeCloseTo(0.99, 6);
    slow.end();
    expect(await rateOfL1()).toBeCloseTo(1, 6);
    await close();
  });
});
