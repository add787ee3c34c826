import type { Config, CrashPoint, MessageType } from '@cachetree/core';
import { nodesAt, type Random } from '@cachetree/core/internal';
import type { FaultSpec } from './fault-spec.ts';

/** `crashes`: caches crash and recover. `all`: every kind of fault, the database role included. */
export type FaultMode = 'crashes' | 'all';

export type Link = readonly [child: string, parent: string];

/** What faults are drawn from. */
export interface FaultMenu {
  readonly weights: Readonly<Partial<Record<FaultSpec['kind'], number>>>;
  /** Those that may crash, pause or drift. */
  readonly nodes: readonly string[];
  readonly links: readonly Link[];
  readonly leaseMs: number;
}

export const EVERY_KIND = {
  crash: 3,
  crashAt: 3,
  cut: 2,
  stall: 2,
  drop: 2,
  delay: 2,
  pause: 2,
  skew: 1,
} as const satisfies Record<FaultSpec['kind'], number>;

const UPWARD: readonly MessageType[] = ['attach', 'renew', 'read', 'write', 'write', 'ack'];
const DOWNWARD: readonly MessageType[] = [
  'attached',
  'grant',
  'value',
  'written',
  'update',
  'update',
  'fence',
];
const MOMENTS = ['before', 'during', 'after', 'sending'] as const;
/** Either way, so that any two clocks stay within the protocol's 1% of each other. */
const MOST_DRIFT = 0.005;

/** Who plays these parts at the moment of a draw. */
export interface Parts {
  readonly owner: string;
  readonly clients: readonly string[];
}

/** Draws one fault that ends by itself, at most two lease terms after it has taken effect. */
export function drawFault(
  random: Random,
  config: Config,
  mode: FaultMode,
  { owner, clients }: Parts,
): FaultSpec {
  const menu = menuOf(config, mode);
  // A flat tree has only the owner to crash, and only its clients' links.
  const isFlat = menu.links.length === 0;
  const nodes = isFlat ? ['db'] : menu.nodes;
  const links = isFlat ? clients.map((client): Link => [client, 'db']) : menu.links;
  const named = (id: string): string => (id === 'db' ? owner : id);
  return drawFrom(random, {
    ...menu,
    nodes: nodes.map(named),
    links: links.map(([child, parent]) => [child, named(parent)]),
  });
}

/** It leaves out standbys. */
export function menuOf(config: Config, mode: FaultMode): FaultMenu {
  const all = Object.keys(config.nodes).filter((id) => !config.nodes[id]?.standby);
  const caches = all.filter((id) => id !== 'db');
  const homes = caches.map((id): Link => [id, config.nodes[id]?.parent ?? 'db']);
  const fallbacks = nodesAt(config, 'l2').map((id): Link => [id, 'db']);
  return {
    weights: mode === 'all' ? EVERY_KIND : { crash: 1 },
    nodes: mode === 'all' ? all : caches,
    links: [...homes, ...homes, ...fallbacks],
    leaseMs: config.lease,
  };
}

export function drawFrom(random: Random, menu: FaultMenu): FaultSpec {
  const kind = random.weighted(menu.weights);
  const duration = drawDurationMs(random, menu.leaseMs);
  switch (kind) {
    case 'crash':
      return { kind, node: random.pick(menu.nodes), recoverAfter: duration };
    case 'crashAt':
      return { kind, ...drawCrashPoint(random, menu), recoverAfter: duration };
    case 'drop':
      return { kind, ...drawMessage(random, menu) };
    case 'delay':
      return { kind, ...drawMessage(random, menu), by: duration };
    case 'cut':
    case 'stall': {
      const { from, node: to } = drawMessage(random, menu);
      return { kind, from, to, oneWay: random.chance(0.5), duration };
    }
    case 'pause':
      return { kind, node: random.pick(menu.nodes), duration };
    case 'skew': {
      const rate = 1 + random.pick([-1, -0.5, 0.5, 1]) * MOST_DRIFT;
      return { kind, node: random.pick(menu.nodes), rate, duration: 2 * menu.leaseMs };
    }
  }
}

/** Too short to be noticed, about as long as it takes to notice, or past the end of a lease. */
export function drawDurationMs(random: Random, leaseMs: number): number {
  const terms = random.between(0, random.pick([0.1, 0.75, 2, 2]));
  return Math.max(1, Math.round(terms * leaseMs));
}

interface Hop {
  readonly from: string;
  readonly node: string;
  readonly message: MessageType;
}

function drawMessage(random: Random, { links }: Pick<FaultMenu, 'links'>): Hop {
  const [child, parent] = random.pick(links);
  return random.chance(0.4)
    ? { from: child, node: parent, message: random.pick(UPWARD) }
    : { from: parent, node: child, message: random.pick(DOWNWARD) };
}

function drawCrashPoint(random: Random, menu: FaultMenu): CrashPoint {
  const victim = random.pick(menu.nodes);
  const [child] = random.pick(menu.links.filter((link) => link.includes(victim)));
  const when = random.pick(MOMENTS);
  const travelsUp = (child === victim) === (when === 'sending');
  const point = { node: victim, message: random.pick(travelsUp ? UPWARD : DOWNWARD), when };
  return when === 'during' || when === 'sending' ? { ...point, sent: random.int(1, 2) } : point;
}
