import { setTimeout as sleep } from 'node:timers/promises';
import type { Config, NodeSnapshot } from '@cachetree/core';
import { decodeValue } from '@cachetree/core/internal';
import type { HeldItem, Inspector, NodeStatus } from '@cachetree/core/internal';
import { isSettled, TERMS_TO_SETTLE } from '@cachetree/testkit/internal';

/** A process on a busy machine may be slow, however short the lease. */
const LEAST_PATIENCE_MS = 15_000;
const LONGEST_POLL_MS = 100;

/** Looks at nodes in other processes, as an operator would. */
export class Observer {
  private readonly patienceMs: number;

  constructor(
    private readonly config: Config,
    private readonly inspector: Inspector,
  ) {
    this.patienceMs = Math.max(TERMS_TO_SETTLE * config.lease, LEAST_PATIENCE_MS);
  }

  async ownerStatus(): Promise<NodeStatus> {
    return (await this.inspector.ask('db', { want: 'status' }, this.patienceMs)).status;
  }

  /** Waits until every cache is home and has caught up, and says whether that happened in time. */
  async settle(): Promise<boolean> {
    const deadline = performance.now() + this.patienceMs;
    while (!isSettled(new Map(await this.ofEach((id) => this.status(id))), this.config)) {
      if (performance.now() > deadline) return false;
      await sleep(Math.min(this.config.lease / 16, LONGEST_POLL_MS));
    }
    return true;
  }

  async finalStates(): Promise<Record<string, NodeSnapshot>> {
    // A write that its client gave up can still commit between two pages.
    for (;;) {
      const hasSettled = await this.settle();
      const states = await this.ofEach((id) => this.stateOf(id));
      const { position } = await this.ownerStatus();
      const isCurrent = states.every(([, state]) => state.standby || state.position === position);
      if (isCurrent || !hasSettled) return Object.fromEntries(states);
    }
  }

  /** `undefined` for a candidate that stands by. */
  private async status(id: string): Promise<NodeStatus | undefined> {
    const status = await this.inspector.statusOf(id, this.patienceMs);
    return status === 'standby' ? undefined : status;
  }

  private async stateOf(id: string): Promise<NodeSnapshot> {
    const status = await this.status(id);
    if (!status) return { up: true, standby: true, parent: undefined, position: 0, items: [] };
    const { parent, position } = status;
    const asked = this.config.nodes[id]?.parent ? id : 'db';
    const held: HeldItem[] = [];
    let cursor: string | undefined;
    do {
      const page = await this.inspector.ask(asked, { want: 'page', cursor }, this.patienceMs);
      held.push(...page.items);
      cursor = page.cursor;
    } while (cursor !== undefined);
    const items = held.map(({ key, value, version }) => ({
      key,
      value: value === null ? undefined : decodeValue(value),
      version,
    }));
    return { up: true, parent, position, items };
  }

  private ofEach<T>(ask: (id: string) => Promise<T>): Promise<(readonly [string, T])[]> {
    return Promise.all(
      Object.keys(this.config.nodes).map(async (id) => [id, await ask(id)] as const),
    );
  }
}
