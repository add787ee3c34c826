import { parseConfig } from '@cachetree/core';
import { Deployment, type Command } from '../durability/rigs.ts';

export const TERM_MS = parseConfig().lease;
export const CACHES = ['l1-1', 'l2-1-1'];

export function inTerms(ms: number): string {
  return `${(ms / TERM_MS).toFixed(2)} terms`;
}

/** A tree of processes with the default lease: two candidates, an L1 and an L2. */
export class Site {
  private readonly nodes = new Map<string, Command>();

  private constructor(readonly tree: Deployment) {}

  static async during(store: string, trial: (site: Site) => Promise<void>): Promise<void> {
    const shape = { l1: 1, l2PerL1: 1, standbys: 1 };
    const site = new Site(await Deployment.create({ store, lease: TERM_MS, shape }));
    try {
      await site.startAll();
      await site.tree.settled(...CACHES);
      await trial(site);
    } catch (error) {
      for (const [id, { stderr }] of site.nodes) console.error(`${id}: ${stderr.slice(-2000)}`);
      throw error;
    } finally {
      await site.tree.destroy();
    }
  }

  node(id: string): Command {
    return this.nodes.get(id) as Command;
  }

  async start(id: string): Promise<void> {
    this.nodes.set(id, await this.tree.serve(id));
  }

  async startAll(): Promise<void> {
    await Promise.all(Object.keys(this.tree.config.nodes).map((id) => this.start(id)));
  }

  /** What all the nodes, dead ones too, logged between two wall times. */
  logBetween(from: Date, to: Date): string[] {
    return this.tree.commands
      .flatMap((command) => command.logs())
      .map(({ time, name, msg, peer, parent, cache, reason }) => ({
        at: Date.parse(String(time)),
        text: [name, msg, peer, parent, cache, reason].filter(Boolean).join(' '),
      }))
      .filter(({ at }) => at >= from.getTime() && at <= to.getTime())
      .sort((one, other) => one.at - other.at)
      .map(({ at, text }) => `${String(at - from.getTime()).padStart(6)} ms  ${text}`);
  }

  async killAll(): Promise<void> {
    await Promise.all([...this.nodes.values()].map((node) => node.end('SIGKILL')));
  }
}
