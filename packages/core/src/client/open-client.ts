import { lastValueFrom, tap } from 'rxjs';
import type { Config } from '../config/config.ts';
import { standbysOf } from '../config/topology.ts';
import type { Batch } from '../protocol/messages.ts';
import { timingOf } from '../protocol/timing.ts';
import { clientRole } from '../roles/client/client-role.ts';
import { Floor } from '../roles/client/floor.ts';
import { CacheNode } from '../runtime/cache-node.ts';
import { describeNodes } from '../runtime/describe.ts';
import type { Environment } from '../runtime/environment.ts';
import { EventBus } from '../runtime/events.ts';
import { Host } from '../runtime/host.ts';
import { transportOf, type PluginOptions } from '../runtime/plugins.ts';
import { openSocket, type Socket } from '../runtime/socket.ts';
import type { Cache, ConnectOptions } from './api.ts';
import { ClientCodec } from './client-codec.ts';
import { Dispatcher, type DispatcherSettings } from './dispatcher.ts';
import { NearHits } from './near-hits.ts';
import { ObservedClient } from './observed-client.ts';
import { badOption, OptionReader } from './options.ts';
import { clientParents, embeddedHome } from './placement.ts';
import { Reach } from './reach.ts';
import { Tally } from './tally.ts';

const CONNECT_OPTIONS = ['plugins', 'via', 'embed', 'name', 'defaults', 'serializer', 'results'];

export interface OpenClient<V> {
  readonly cache: Cache<V>;
  readonly embedded: CacheNode | undefined;
}

/** For whoever runs a client as part of something larger. */
export interface ClientHooks extends Pick<DispatcherSettings, 'onBusy'> {
  /** The time to live of a loaded value that is given none. */
  readonly loadTtlMs?: number;
  readonly describeSilence?: () => string | undefined;
  readonly onClosed?: () => void | Promise<void>;
}

/** How a client reaches the tree: by a socket of its own, or through its embedded L2. */
interface Route {
  readonly parents: readonly string[];
  readonly socket: Socket;
  readonly embedded?: CacheNode;
  send(batch: Batch): void;
}

/**
 * Joins a tree that runs elsewhere. It does not wait for the tree: if that is not there, it is
 * each call that rejects, by its deadline.
 */
export async function connect<V = unknown>(
  config: Config,
  options: PluginOptions & Omit<ConnectOptions, 'name'>,
): Promise<Cache<V>> {
  const network = transportOf(config, options).network(config, 'join');
  const environment = { config, network, bus: new EventBus() };
  return (await openClient<V>(environment, `client-${network.uniqueId()}`, options)).cache;
}

export async function openClient<V>(
  environment: Environment,
  name: string,
  connectOptions: ConnectOptions,
  hooks: ClientHooks = {},
): Promise<OpenClient<V>> {
  const { config, network, warn = emitWarning } = environment;
  const { via, embed = false, defaults = {} } = connectOptions;
  if (typeof embed !== 'boolean') throw badOption('embed', embed, 'true or false');
  // Only a warning, as programs have always been free to pass more.
  for (const unknown of Object.keys(connectOptions).filter((it) => !CONNECT_OPTIONS.includes(it))) {
    warn(badOption('options', unknown, `only ${CONNECT_OPTIONS.join(', ')}`).message);
  }
  const timing = timingOf(config.lease);
  const options = new OptionReader(defaults, timing.callTimeoutMs, hooks.loadTtlMs);
  const codec = new ClientCodec(connectOptions);
  const clientId = network.uniqueId();
  const host = new Host(name, environment);
  const route = await (embed ? embeddedRoute : remoteRoute)(environment, host, via, clientId);
  const { parents, socket, embedded, send } = route;

  const floor = new Floor();
  const reach = new Reach(embedded?.host ?? host, timing);
  const silence = (): string =>
    hooks.describeSilence?.() ?? describeSilence(config, embedded?.host ?? host, route);
  const tally = new Tally(warn, silence);
  const role = clientRole({
    termMs: config.lease,
    clientId,
    incarnation: clientId,
    parents,
    standbys: standbysOf(config),
    floor,
    isCutOff: () => reach.isCutOff,
  });
  // A client cannot restart as a node does: its calls in flight would never end.
  const life$ = host.run(role, { send }).pipe(tap({ error: (cause) => host.reportBug(cause) }));
  const stopped = lastValueFrom(life$, { defaultValue: undefined });

  const near =
    embedded && new NearHits(embedded.host, floor, codec, tally, clientId, timing.renewMs / 2);
  const dispatcher = new Dispatcher(host, {
    clientId,
    describeSilence: silence,
    onBusy: hooks.onBusy,
    isStarving: () => near?.isStarving(host.clock.now()) ?? false,
  });
  const cache = new ObservedClient<V>({
    clientId,
    clock: host.clock,
    floor,
    dispatcher,
    near,
    options,
    codec,
    timing,
    reach,
    tally,
    embeddedStatus: () => embedded?.status(),
    async disconnect() {
      host.push({ type: 'stop' });
      await stopped;
      await embedded?.stop();
      await socket.endpoint.close();
      await hooks.onClosed?.();
    },
  });
  return { cache, embedded };
}

export function emitWarning(message: string): void {
  process.emitWarning(message, 'CachetreeWarning');
}

export function embeddedName(client: string): string {
  return `${client}.l2`;
}

async function remoteRoute(
  { config, network }: Environment,
  client: Host,
  via: string | undefined,
  seed: string,
): Promise<Route> {
  const parents = clientParents(config, via, seed);
  const socket = await openSocket(network, client);
  return { parents, socket, send: socket.send };
}

/** The ordinary cache role, with its one client's batches handed over in place. */
async function embeddedRoute(
  environment: Environment,
  client: Host,
  via: string | undefined,
  seed: string,
): Promise<Route> {
  const home = embeddedHome(environment.config, via, seed);
  const embedded = new CacheNode(embeddedName(client.id), environment, home);
  const socket = await openSocket(environment.network, embedded.host);
  embedded.send = (batch) =>
    batch.peer === client.id ? client.push({ ...batch, peer: embedded.id }) : socket.send(batch);
  await embedded.start();
  const send = (batch: Batch): void => embedded.host.push({ ...batch, peer: client.id });
  return { parents: [embedded.id], socket, embedded, send };
}

function describeSilence(config: Config, dialer: Host, route: Route): string {
  const { parent, refusal } = dialer.view?.uplink ?? {};
  const { endpoint } = route.socket;
  if (parent !== undefined) return `${describeNodes(config, [parent], endpoint)} or above it`;
  const parents = route.embedded?.parents ?? route.parents;
  const standbys = parents.includes('db') ? standbysOf(config) : [];
  const tried = describeNodes(config, [...parents, ...standbys], endpoint);
  switch (refusal?.reason) {
    case 'protocol':
      return `${tried}; ${refusal.peer} speaks another version of the protocol`;
    case 'overloaded':
      return `${tried}; ${refusal.peer} is at its limit of links`;
    default:
      return tried;
  }
}
