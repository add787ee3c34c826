import { availableParallelism, loadavg } from 'node:os';
import { CachetreeError, parseConfig, startTree, systemClock } from '@cachetree/core';
import { freePorts, LIMITS } from '@cachetree/core/internal';
import { memory, virtualClock } from '@cachetree/transport-memory';
import { tcp } from '@cachetree/transport-tcp';
import { zmq } from '@cachetree/transport-zmq';
import { describe, expect, inject, onTestFinished, test } from 'vitest';
import { fickleStore } from './fickle-store.ts';

/** The lease of every test in virtual time, and of those in real time that outwait a lease. */
export const TERM = 1000;
export const SHORT_LEASE = { lease: TERM };
/** For the other tests in real time: no link falls silent merely because the machine is busy. */
const LONG_LEASE_MS = 40_000;
export const TWO_L2S = { shape: { l1: 2, l2PerL1: 1 } };
const PATIENCE_MS = 60_000;
export const PATIENT = { timeout: PATIENCE_MS };
export const CRITICAL = { critical: true, ...PATIENT };

/** `npm test` takes one test in so many over each transport with sockets, which cost most. */
const STRIDE = inject('effort') > 1 ? 1 : 6;
const FIRST_TAKEN = { zmq: 0, tcp: Math.floor(STRIDE / 2) };
/** Tests over tcp are encrypted, which leaves out little of the plain way. */
const SECRET = 'the secret of the end-to-end tests';
/** For tests that are not sampled one by one. */
export const TRANSPORTS = ['memory', 'zmq', ...(STRIDE === 1 ? ['tcp'] : [])];

/**
 * Defines tests once for each transport and each kind of client. `it(name, [config], script)` runs
 * everywhere. `it.virtual` asserts durations or exact schedules, so it runs only in virtual time.
 */
export function everywhere(define, kinds = ['remote', 'embedded']) {
  for (const transport of ['memory', 'zmq', 'tcp']) {
    const tests = [];
    let defined = 0;
    for (const kind of kinds) {
      const it = (name, ...rest) => {
        if (transport !== 'memory' && defined++ % STRIDE !== FIRST_TAKEN[transport]) return;
        const [script, config] = rest.reverse();
        const options = { transport, embed: kind === 'embedded', ...config };
        tests.push([`${name} (${kind})`, () => withRig(options, script)]);
      };
      define(Object.assign(it, { virtual: transport === 'memory' ? it : () => undefined }));
    }
    if (tests.length === 0) continue;
    // Tests in real time mostly wait, so they wait together, unless that would starve their trees.
    const concurrent = transport !== 'memory' && loadavg()[0] < 4 * availableParallelism();
    describe(`over ${transport}`, { concurrent }, () => tests.forEach((it) => test(...it)));
  }
}

/** For rules about the nodes themselves, where the kind of client makes no difference. */
export const onBothTransports = (define) => everywhere(define, ['remote']);

/** Starts a 2 x 2 tree, plays `script` on it, and fails if any role threw meanwhile. */
export async function withRig(options, script) {
  const { transport = 'memory', realTime, embed = false, quiet, sql, ...settings } = options;
  const virtual = transport === 'memory' && !realTime ? virtualClock() : undefined;
  const clock = virtual ?? systemClock;
  const play = async () => {
    const store = Object.assign(fickleStore(), { outbox: sql && new Map() });
    const plugins = [memory({ seed: 1, clock }), zmq(), tcp(), store];
    const lease = virtual ? TERM : LONG_LEASE_MS;
    const { config, tree } = await start({ transport, lease, ...settings }, plugins);
    const [events, warnings] = [[], []];
    tree.environment.warn = (message) => warnings.push(message);
    const events$ = quiet ? tree.environment.bus.notices$ : tree.events$;
    events$.subscribe((event) => events.push(event));
    try {
      await script(
        rigOf({ config, tree, plugins, store, clock, events, warnings, embed, virtual }),
      );
    } finally {
      store.before = undefined;
      await tree.close();
      expect(events.filter(({ type }) => type === 'error')).toEqual([]);
    }
  };
  await (virtual ? virtual.run(play) : play());
}

/** Another test can take a port between the look and the bind. */
async function start(settings, plugins, triesLeft = 3) {
  const ports = settings.transport === 'memory' ? {} : { basePort: await freePorts(9) };
  const secret = settings.transport === 'tcp' ? SECRET : undefined;
  const config = parseConfig({ secret, ...settings, ...ports });
  try {
    return { config, tree: await startTree(config, { plugins }) };
  } catch (error) {
    if (triesLeft > 0 && /in use/.test(error.message))
      return start(settings, plugins, triesLeft - 1);
    throw error;
  }
}

function rigOf(parts) {
  const { config, tree, clock, events, embed, store, virtual } = parts;
  let clients = 0;
  const sleep = (delayMs) => new Promise((resolve) => clock.setTimer(resolve, delayMs));
  const status = (node) => tree.statuses().get(node);

  async function until(condition) {
    const deadline = clock.now() + PATIENCE_MS;
    while (!(await condition())) {
      if (clock.now() > deadline) throw new Error(`never came true: ${condition}`);
      await sleep(virtual ? 1 : 5);
    }
  }

  /** An attached client, with the names that it, its L2 and its L1 have in events and faults. */
  async function connect(via = 'l2-1-1', options = {}) {
    const id = `c${++clients}`;
    const settings = { via, embed, name: id, ...options };
    const cache = await tree.connect(settings);
    const l2 = settings.embed ? `${id}.l2` : via;
    await until(() => events.some(({ type, node }) => type === 'attach' && node === id));
    return Object.assign(cache, { id, l2, l1: config.nodes[via].parent });
  }

  return {
    ...parts,
    faults: tree.faults,
    sleep,
    until,
    status,
    connect,
    /** Two clients on different branches of the tree. */
    pair: async () => [await connect('l2-1-1'), await connect('l2-2-1')],
    /** Cuts a client's L2 off from everything above it. */
    isolate: ({ l1, l2 }) => [l1, 'db'].map((above) => tree.faults.cut(above, l2)),
    seen: (fields) => events.filter((event) => fits(event, fields)),
    received: (node, type, key) =>
      events.filter((event) => fits(event, { type: 'receive', node, message: { type, key } })),
    /** What a node holds, as an object. A remembered absence is `undefined`. */
    held: async (node) =>
      Object.fromEntries((await tree.snapshot())[node].items.map((item) => [item.key, item.value])),
    /** Every value that became durable for a key, in order. A deletion is `null`. */
    committed: (key) =>
      store.groups
        .flatMap(({ rows }) => rows.filter((row) => row.key === key))
        .map(({ value }) => JSON.parse(value)),
    /** Waits until every cache is with its own parent and has caught up. */
    settle: () =>
      until(() => {
        const { position, epoch } = status('db') ?? {};
        return [...tree.statuses()].every(
          ([id, now]) =>
            now?.leaseLeftMs > 0 &&
            fits(now, { position, epoch, fences: 0, pending: 0, parent: config.nodes[id]?.parent }),
        );
      }),
    async timed(work) {
      const start = clock.now();
      await work();
      return clock.now() - start;
    },
  };
}

function fits(actual, wanted) {
  if (typeof wanted !== 'object') return wanted === undefined || actual === wanted;
  return Object.entries(wanted).every(([name, field]) => fits(actual?.[name], field));
}

/** Safe to call long before it is awaited: the rejection is handled at once. */
export async function failure(call) {
  const outcome = await call.then(
    (value) => ({ unexpectedly: value }),
    (error) => error,
  );
  return outcome instanceof CachetreeError ? outcome : { code: outcome };
}

export async function expectError(call, code, message = /./) {
  const error = await failure(call);
  expect(error.code).toBe(code);
  expect(error.message).toMatch(message);
  return error;
}

/** For limits that would take many seconds to reach. Not for tests that run concurrently. */
export function lower(name, value) {
  const real = LIMITS[name];
  LIMITS[name] = value;
  onTestFinished(() => void (LIMITS[name] = real));
}

/** A promise that the test settles. */
export function gate() {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  return { opened, open };
}

/** A loader that returns when the test says so. */
export function slowLoader() {
  const { opened, open } = gate();
  const loader = Object.assign(() => (loader.runs++, opened), { runs: 0, finish: open });
  return loader;
}

export const range = (count) => Array.from({ length: count }, (_, index) => index);
export const keysOf = (count, prefix = 'k') => range(count).map((index) => `${prefix}${index}`);

export async function listed(keys) {
  const all = [];
  for await (const key of keys) all.push(key);
  return all;
}
