import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { StateLine } from '@cachetree/checker';
import { until } from '../durability/rigs.ts';
import { TERM_MS } from '../failover/site.ts';
import { Instance } from './instance.ts';
import { commandOf, FOLDER } from './folder.ts';
import { hostTime, type Order } from './programs/words.ts';

/** Time for an order to reach every process. */
const COUNTDOWN_MS = 50;

export interface Ground {
  readonly store: string;
  /** For each host, the words that run a command there. By default there is only this one. */
  readonly hosts?: readonly (readonly string[])[];
}

/** The instances of a service that share one store. */
export class Fleet {
  /** Those that have gone are still here, for their journals. */
  readonly all: Instance[] = [];
  readonly running = new Set<Instance>();
  private readonly hosts = new Map<Instance, readonly string[]>();
  private readonly folder = mkdtempSync(join(FOLDER, 'journals-'));
  private readonly origin = hostTime();

  private constructor(private readonly ground: Ground) {}

  static async during<T>(ground: Ground, trial: (fleet: Fleet) => Promise<T>): Promise<T> {
    const fleet = new Fleet(ground);
    try {
      return await trial(fleet);
    } catch (error) {
      for (const { name, stderr } of fleet.running)
        console.error(`${name}: ${stderr.slice(-2000)}`);
      throw error;
    } finally {
      await Promise.all(fleet.all.map((instance) => instance.end('SIGKILL')));
    }
  }

  /** A process that has loaded its code and waits, on a host that no living one has. */
  async prepare(): Promise<Instance> {
    const { origin, ground } = this;
    const taken = this.all.filter(({ ending }) => !ending).map((it) => this.hosts.get(it));
    const host = ground.hosts?.find((it) => !taken.includes(it)) ?? [];
    const name = `p${this.all.length + 1}`;
    const settings = { name, store: ground.store, journal: join(this.folder, name), origin };
    const instance = new Instance(settings, [...host, ...commandOf('service')]);
    this.all.push(instance);
    this.hosts.set(instance, host);
    await instance.ready();
    return instance;
  }

  /** They all call `createCache` at the same instant. */
  async start(count: number, { isLoaded }: { isLoaded: boolean }): Promise<Instance[]> {
    const instances = await Promise.all(Array.from({ length: count }, () => this.prepare()));
    const at = hostTime() + COUNTDOWN_MS;
    await Promise.all(instances.map((instance) => this.admit(instance, isLoaded, at)));
    return instances;
  }

  async admit(instance: Instance, isLoaded: boolean, at = 0): Promise<void> {
    this.running.add(instance);
    await instance.obey({ type: 'start', at, isLoaded });
  }

  async remove(instance: Instance, signal: 'SIGTERM' | 'SIGKILL'): Promise<void> {
    const ending = await instance.end(signal);
    if (ending !== (signal === 'SIGTERM' ? 'code 0' : signal)) {
      throw new Error(`After ${signal}, ${instance.name} ended with ${ending}`);
    }
    this.running.delete(instance);
  }

  async tellAll(order: Order): Promise<void> {
    await Promise.all([...this.running].map((instance) => instance.obey(order)));
  }

  /** The process whose epoch began last, once that is one that still runs. */
  owner(): Promise<Instance> {
    const since = ({ epochs }: Instance): number => epochs.at(-1)?.at ?? -1;
    return until('a running process owns the store', () => {
      const last = this.all.reduce((one, other) => (since(other) > since(one) ? other : one));
      return since(last) >= 0 && this.running.has(last) ? last : undefined;
    });
  }

  /** Ends the load and the processes. Gives what each would answer, and what the store then holds. */
  async finish(): Promise<StateLine[]> {
    await this.tellAll({ type: 'rest' });
    // This outwaits whatever the dead have left pending. A term later, no copy may be behind.
    await this.tellAll({ type: 'write-critical' });
    await sleep(TERM_MS);
    const stateOf = async (instance: Instance): Promise<StateLine> => {
      const entries = await instance.obey({ type: 'read-all' });
      return { type: 'state', node: instance.name, entries };
    };
    const states = await Promise.all([...this.running].map(stateOf));
    const heir = await this.prepare();
    await Promise.all([...this.running].map((instance) => this.remove(instance, 'SIGTERM')));
    await this.admit(heir, false);
    const stored = { ...(await stateOf(heir)), node: 'db', position: heir.epochs[0]?.position };
    await this.remove(heir, 'SIGTERM');
    return [...states, stored];
  }
}
