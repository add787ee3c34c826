import { asParent } from '@cachetree/core/internal';
import type { FrameHandler, FrameRoutes, Offer } from '@cachetree/core/sockets/internal';
import { Dialer } from './dialer.ts';
import { BEAT, isBeat } from './frames.ts';
import type { Listener } from './listener.ts';
import type { Site } from './site.ts';

const GONE = Promise.resolve<Offer>('gone');

/** Picks the socket for each peer. Its tables hold only configured nodes, never clients. */
export class Routes implements FrameRoutes {
  private readonly dialers = new Map<string, Dialer>();
  /** The nodes that dialled this one, and are answered the way they came. */
  private readonly callers = new Set<string>();
  private phase: 'open' | 'closing' | 'closed' = 'open';

  constructor(
    private readonly site: Site,
    private readonly listener: Listener | undefined,
    private readonly handle: FrameHandler,
  ) {
    listener?.read((parts) => {
      const from = String(parts[0]);
      // ZeroMQ makes up an id that starts with NUL for a peer that gave none.
      if (parts.length !== 2 || from.startsWith('\0')) return handle(from, undefined);
      if (isBeat(parts[1])) return void listener.offer(from, BEAT);
      if (this.isNode(from)) this.noteCaller(from);
      handle(from, parts[1]);
    });
  }

  offer(to: string, frame: Buffer): Promise<Offer> {
    if (this.phase === 'closed') return GONE;
    if (!this.isNode(to)) return this.listener?.offer(to, frame) ?? GONE;
    if (this.listener && this.callers.has(to)) {
      return this.listener.offer(to, frame).then((offer) => {
        if (offer !== 'gone') return offer;
        this.callers.delete(to);
        return 'unconnected';
      });
    }
    const dialer = this.dialers.get(to);
    if (this.phase === 'closing' && dialer?.isDown) return GONE;
    return (dialer ?? this.addDialer(to)).offer(frame);
  }

  diagnose(node: string): string | undefined {
    return this.callers.has(node) ? undefined : this.dialers.get(node)?.diagnose();
  }

  stopRedialling(): void {
    this.phase = 'closing';
  }

  async close(): Promise<void> {
    this.phase = 'closed';
    await Promise.all([this.listener, ...this.dialers.values()].map((route) => route?.close()));
  }

  private isNode(id: string): boolean {
    return Object.hasOwn(this.site.config.nodes, id);
  }

  /** When two nodes have dialled each other, each keeps to its own connection, and so its order. */
  private noteCaller(node: string): void {
    const { config, id } = this.site;
    // Only a dialer notices a dead connection, so the way up is never left to the node above.
    if (asParent(config, node) === 'db' || node === config.nodes[id]?.parent) return;
    if (!this.dialers.get(node)?.isInUse) this.callers.add(node);
  }

  private addDialer(node: string): Dialer {
    const address = this.site.config.nodes[node]?.address as string;
    const dialer = new Dialer(this.site, { node, address }, (parts) =>
      this.handle(node, parts.length === 1 ? parts[0] : undefined),
    );
    this.dialers.set(node, dialer);
    return dialer;
  }
}
