import type { Config } from '@cachetree/core';
import { invalidField, validate, type Source } from '@cachetree/core/internal';
import { among, name } from './fields.ts';
import { THE_OWNER, type ClientSpec } from './scenario.ts';

/** Who and what a step may name, at the point that the reader has reached. */
export class Cast {
  private readonly nodes: Set<string>;
  private readonly parties: Set<string>;
  private readonly connected = new Set<string>();
  private readonly awaitingConnect = new Set<string>();
  private readonly names = {
    fault: new Set<string>(),
    task: new Set<string>(),
    loader: new Set<string>(),
    watch: new Set<string>(),
    token: new Set<string>(),
    transaction: new Set<string>(),
  };

  needsOutbox = false;
  readonly node;
  /** A node or a client. */
  readonly party;
  readonly client = among('a client that is connected here', this.connected);
  readonly newcomer = among('a client that has not yet connected', this.awaitingConnect);
  readonly fault = among('the name that "as" gave an earlier fault', this.names.fault);
  readonly task = among('the name that "as" gave an earlier start', this.names.task);
  readonly loader = among('the name that "hold" gave an earlier loader', this.names.loader);
  readonly watch = among('the name that "as" gave an earlier watch', this.names.watch);
  readonly token = among('the name of a token that an earlier step took', this.names.token);
  readonly transaction = among('a transaction that is open here', this.names.transaction);

  constructor(
    readonly config: Config,
    readonly clients: ReadonlyMap<string, ClientSpec>,
  ) {
    this.nodes = new Set(Object.keys(config.nodes));
    // Older files may have a node or a client of this name.
    const isWordFree = !this.nodes.has('owner') && !clients.has('owner');
    if (isWordFree) this.nodes.add('owner');
    const meant = (id: string): string => (isWordFree && id === 'owner' ? THE_OWNER : id);
    this.parties = new Set(this.nodes);
    this.node = among('a node', this.nodes).transform(meant);
    this.party = among('a node or a connected client', this.parties).transform(meant);
    for (const [client, { joinsLater }] of clients) {
      if (joinsLater) this.awaitingConnect.add(client);
      else this.enter(client);
    }
  }

  enter(client: string): void {
    this.awaitingConnect.delete(client);
    this.connected.add(client);
    this.parties.add(client);
    if (!this.clients.get(client)?.embed) return;
    for (const names of [this.nodes, this.parties]) names.add(`${client}.l2`);
  }

  leave(client: string): void {
    for (const names of [this.connected, this.nodes, this.parties]) {
      names.delete(client);
      names.delete(`${client}.l2`);
    }
  }

  endTransaction(ended: string): void {
    this.names.transaction.delete(ended);
  }

  /** Reads an optional name, such as an `as`. */
  introduce(kind: keyof Cast['names'], source: Source): string | undefined {
    const given = validate(name.optional(), source);
    if (given === undefined) return undefined;
    if (this.names[kind].has(given)) throw invalidField(source, [], `${given} is already in use`);
    this.names[kind].add(given);
    return given;
  }
}
