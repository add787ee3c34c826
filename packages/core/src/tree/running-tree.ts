import type { Observable } from 'rxjs';
import type { Cache, ConnectOptions } from '../client/api.ts';
import { embeddedName, openClient } from '../client/open-client.ts';
import { badOption, checkOptions } from '../client/options.ts';
import { inSubscribersContext } from '../client/subscriber-context.ts';
import type { Duration } from '../config/duration.ts';
import { listOf } from '../config/printable.ts';
import { NAME } from '../config/schema.ts';
import { CachetreeError } from '../errors.ts';
import { Injector, optionalMs } from '../faults/injector.ts';
import type { NodeStatus } from '../roles/view.ts';
import type { Environment } from '../runtime/environment.ts';
import type { TreeEvent } from '../runtime/events.ts';
import type { Node } from '../runtime/node.ts';
import type { ListeningNode } from './serve.ts';
import type { NodeSnapshot, Tree } from './api.ts';
import { snapshotOf } from './snapshot.ts';

export class RunningTree implements Tree {
  readonly events$: Observable<TreeEvent>;
  readonly faults: Injector;
  readonly environment: Environment;
  private readonly listening: ListeningNode[] = [];
  private readonly nodes = new Map<string, Node>();
  private readonly clients = new Map<string, Promise<Pick<Cache, 'close'>>>();
  private clientsEver = 0;
  private closing: Promise<void> | undefined;

  constructor(environment: Environment) {
    const { network, bus } = environment;
    this.events$ = bus.events$.pipe(inSubscribersContext);
    this.faults = new Injector(network.clock, bus, (id) => this.node(id));
    this.environment = { ...environment, saboteur: this.faults };
  }

  adopt(listening: ListeningNode): void {
    this.listening.push(listening);
    this.nodes.set(listening.node.id, listening.node);
  }

  node(id: string): Node {
    this.checkOpen();
    const node = this.nodes.get(id);
    if (node) return node;
    throw badOption('node', id, `one of ${listOf(this.nodes.keys())}`);
  }

  /** Cheaper than a snapshot. `undefined` for a node that is down. */
  statuses(): Map<string, NodeStatus | undefined> {
    return new Map([...this.nodes].map(([id, node]) => [id, node.status()]));
  }

  async connect<V = unknown>(options: ConnectOptions = {}): Promise<Cache<V>> {
    this.checkOpen();
    checkOptions(options);
    const { name = this.unusedName() } = options;
    if (typeof name !== 'string' || !NAME.test(name) || this.isTaken(name)) {
      throw badOption('name', name, 'an unused name of up to 48 letters, digits, "_", "-" or "."');
    }
    const forget = (): void => {
      this.clients.delete(name);
      this.nodes.delete(embeddedName(name));
      this.faults.forget(name);
      this.faults.forget(embeddedName(name));
    };
    const opening = openClient<V>(this.environment, name, options, { onClosed: forget }).then(
      (client) => {
        if (client.embedded) this.nodes.set(client.embedded.id, client.embedded);
        return client.cache;
      },
    );
    this.clients.set(name, opening);
    opening.catch(forget);
    return opening;
  }

  crash(id: string, options: { readonly recoverAfter?: Duration } = {}): void {
    checkOptions(options);
    this.node(id).crash(optionalMs('recoverAfter', options.recoverAfter));
  }

  async recover(id: string): Promise<void> {
    await this.node(id).recover();
  }

  async snapshot(): Promise<Record<string, NodeSnapshot>> {
    this.checkOpen();
    const parts = [...this.nodes].map(async ([id, node]) => [id, await snapshotOf(node)] as const);
    return Object.fromEntries(await Promise.all(parts));
  }

  close(): Promise<void> {
    return (this.closing ??= this.stopEverything());
  }

  private async stopEverything(): Promise<void> {
    this.faults.heal();
    await Promise.allSettled([...this.clients.values()].map(async (c) => (await c).close()));
    await Promise.all(this.listening.map(({ node }) => node.halt()));
    await Promise.all(this.listening.map(({ socket }) => socket.endpoint.close()));
    this.environment.bus.close();
  }

  private unusedName(): string {
    let name: string;
    do name = `client-${++this.clientsEver}`;
    while (this.isTaken(name));
    return name;
  }

  private isTaken(name: string): boolean {
    return [name, embeddedName(name)].some((id) => this.clients.has(id) || this.nodes.has(id));
  }

  private checkOpen(): void {
    if (this.closing) throw new CachetreeError('CLOSED', 'the tree is closed');
  }
}
