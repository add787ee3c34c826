import { nodesAt } from '@cachetree/core/internal';
import { NodeProcess, type Surroundings } from './node-process.ts';

interface Outage {
  /** Ends the fault early. */
  cutShort(): void;
  readonly over: Promise<void>;
}

/** A process for each node, and the signals that are done to them. */
export class Fleet {
  readonly processes = new Map<string, NodeProcess>();
  private readonly outages = new Map<string, Outage>();
  private pauses = 0;
  private isClosed = false;

  constructor(private readonly surroundings: Surroundings) {}

  /** Parents first: if a port belongs to another tree, no node of this one gets to talk to it. */
  async start(): Promise<void> {
    await this.launch('db');
    for (const level of ['db', 'l1', 'l2'] as const) {
      const ids = nodesAt(this.surroundings.config, level).filter((id) => id !== 'db');
      await Promise.all(ids.map((id) => this.launch(id)));
    }
  }

  /** The nodes that are under no fault. */
  healthy(): string[] {
    return [...this.processes.keys()].filter((id) => !this.outages.has(id));
  }

  /** SIGKILL, and a new process after a while. */
  kill(node: string, durationMs: number): void {
    const { journals } = this.surroundings;
    const killed = this.processes.get(node)?.kill();
    journals.add({ type: 'crash', node });
    this.endLater(node, durationMs, async () => {
      await killed;
      await this.launch(node);
      journals.add({ type: 'recover', node });
    });
  }

  /** SIGSTOP, and SIGCONT after a while. */
  pause(node: string, durationMs: number): void {
    const { journals } = this.surroundings;
    const fault = { id: ++this.pauses, kind: 'pause', node } as const;
    this.processes.get(node)?.signal('SIGSTOP');
    journals.add({ type: 'fault', ...fault });
    this.endLater(node, durationMs, async () => {
      this.processes.get(node)?.signal('SIGCONT');
      journals.add({ type: 'fault-end', ...fault });
    });
  }

  async heal(): Promise<void> {
    for (const outage of this.outages.values()) outage.cutShort();
    await Promise.all([...this.outages.values()].map(({ over }) => over));
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await Promise.all([...this.processes.values()].map((process) => process.kill()));
    await this.heal();
  }

  private async launch(id: string): Promise<void> {
    if (this.isClosed) return;
    const process = new NodeProcess(id, this.surroundings);
    this.processes.set(id, process);
    await process.started;
  }

  private endLater(node: string, delayMs: number, end: () => Promise<void>): void {
    let cutShort = (): void => undefined;
    const over = new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, delayMs);
      cutShort = () => (clearTimeout(timer), resolve());
    })
      .then(end)
      .catch(this.surroundings.fail)
      .finally(() => this.outages.delete(node));
    this.outages.set(node, { cutShort, over });
  }
}
