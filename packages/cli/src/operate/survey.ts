import { CachetreeError, type Config, type Plugin } from '@cachetree/core';
import { openInspector } from '@cachetree/core/internal';
import type { Inspector, NodeStatus, Query, Report } from '@cachetree/core/internal';
import type { CommonFlags } from '../files/config.ts';
import { reachTree } from './reach.ts';

export interface InspectFlags extends CommonFlags {
  readonly timeout?: number;
}

/** A running tree, open for questions. */
export interface LiveTree {
  readonly config: Config;
  readonly plugins: readonly Plugin[];
  readonly timeoutMs: number;
  /** `db` means whichever candidate owns the store. */
  ask(node: string, query: Query): Promise<Report>;
  statusOf(node: string): ReturnType<Inspector['statusOf']>;
}

export type Sighting =
  | { readonly id: string; readonly status: NodeStatus | 'standby' }
  | { readonly id: string; readonly status?: undefined; readonly problem: string };

/** A short lease should not make a busy node look dead. */
const LEAST_TIMEOUT_MS = 2000;

export async function inspect<T>(
  flags: InspectFlags,
  look: (tree: LiveTree) => Promise<T>,
): Promise<T> {
  const { config, plugins } = await reachTree(flags);
  const timeoutMs = flags.timeout ?? Math.max(config.lease, LEAST_TIMEOUT_MS);
  const inspector = await openInspector(config, { plugins });
  try {
    return await look({
      config,
      plugins,
      timeoutMs,
      ask: (id, query) => inspector.ask(id, query, timeoutMs),
      statusOf: (id) => inspector.statusOf(id, timeoutMs),
    });
  } finally {
    await inspector.close();
  }
}

/** Asks every node at once, so that those that are down cost one timeout between them. */
export function survey(tree: LiveTree): Promise<Sighting[]> {
  const sightings = Object.keys(tree.config.nodes).map((id) =>
    tree.statusOf(id).then(
      (status) => ({ id, status }),
      (error: unknown) => ({ id, problem: whyUnanswered(error) }),
    ),
  );
  return Promise.all(sightings);
}

/** Any other error is passed on. */
export function whyUnanswered(error: unknown): string {
  if (error instanceof CachetreeError && ['UNAVAILABLE', 'OVERLOADED'].includes(error.code)) {
    return error.message;
  }
  throw error;
}
