import { randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Cache } from 'cachetree';
import type { Journal } from './journal.ts';
import { MARKS, type Intent } from './words.ts';

export const KEYS = Array.from({ length: 60 }, (_, index) => MARKS.key + index);

const TAGS = 12;
const MOST_REST_MS = 100;
const KINDS = [
  'get',
  'get',
  'get',
  'getOrSet',
  'getOrSet',
  'getOrSet',
  'set',
  'set',
  'delete',
  'invalidate',
] as const;
/** After a kill a critical write waits for a term, so only one lane makes any. */
const CRITICAL_SHARES = [0, 0, 0.5];

type Kind = (typeof KINDS)[number];

/** An application's calls, with default options. Every process uses the same keys. */
export class Traffic {
  private lanes: { call: Promise<void> }[] = [];
  private isRunning = false;
  private values = 0;
  private fallbacks = 0;

  constructor(
    private readonly name: string,
    private readonly cache: Cache,
    private readonly journal: Journal,
  ) {}

  start(): void {
    this.isRunning = true;
    this.lanes = CRITICAL_SHARES.map((share) => {
      const next = async (): Promise<void> => {
        await sleep(randomInt(MOST_REST_MS));
        if (!this.isRunning) return;
        await this.call(KINDS[randomInt(KINDS.length)] as Kind, Math.random() < share);
        lane.call = next();
      };
      const lane = { call: next() };
      return lane;
    });
  }

  /** No call begins from now on. It resolves once those under way have ended. */
  stop(): Promise<void> {
    this.isRunning = false;
    return this.carriesOn();
  }

  /** Resolves once every lane has ended a call that it began after this one. */
  async carriesOn(): Promise<void> {
    await Promise.all(this.lanes.map((lane) => lane.call.then(() => lane.call)));
  }

  async call(kind: Kind, isCritical: boolean): Promise<void> {
    const { journal } = this;
    const start = journal.recorder.stamp();
    const error = await this.send(kind, isCritical).then(() => undefined, String);
    const ms = journal.recorder.stamp() - start;
    const fallbacks = this.cache.stats().fallbacks - this.fallbacks;
    this.fallbacks += fallbacks;
    journal.writeLines();
    journal.write({ type: 'call', start, ms, fallbacks, error });
  }

  private send(kind: Kind, critical: boolean): Promise<unknown> {
    const { name, cache, journal } = this;
    const index = randomInt(KEYS.length);
    const [key, tags] = [KEYS[index] as string, [MARKS.tag + (index % TAGS)]];
    const value = `${MARKS.value}${name}-${++this.values}`;
    const intents: Intent[] = [];
    const options = journal.trace(critical, () => intents.pop());
    switch (kind) {
      case 'get':
        return cache.get(key, options);
      case 'set':
        intents.push({ op: 'write', key, value, tags, critical });
        return cache.set(key, value, { ...options, tags });
      case 'delete':
        intents.push({ op: 'delete', key, critical });
        return cache.delete(key, options);
      case 'invalidate':
        intents.push({ op: 'invalidate', key: '', covers: { tags }, critical });
        return cache.invalidate(tags, options);
      case 'getOrSet': {
        const load = async (): Promise<string> => {
          const loaderStart = journal.recorder.stamp();
          await sleep(randomInt(10));
          intents.push({ op: 'cas', key, value, tags, critical, loaded: true, loaderStart });
          return value;
        };
        // `fallback` is the default, but the recorder has to be told.
        const told = { ...options, tags, fallback: true };
        return journal.recorder.getOrSet(name, cache, key, load, told);
      }
    }
  }
}
