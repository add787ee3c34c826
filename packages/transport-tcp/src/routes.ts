import type { Server, Socket } from 'node:net';
import type { FrameHandler, FrameRoutes, Offer } from '@cachetree/core/sockets/internal';
import { Connection } from './connection.ts';
import { Dialer } from './dialer.ts';
import { listenAt } from './listener.ts';
import { Lobby } from './lobby.ts';
import type { Listening, Site } from './options.ts';

/** The connections with one peer. There are two if each has dialled the other. */
interface Lines {
  dialled?: Connection;
  accepted?: Connection;
  /** When `accepted` arrived, by the lobby's count. */
  arrival?: number;
  /** Frames keep to one connection while it lasts, and so keep their order. */
  inUse?: Connection;
}

/** Picks the connection for each peer, and has one made if there is none. */
export class Routes implements FrameRoutes {
  private readonly lines = new Map<string, Lines>();
  private readonly dialers = new Map<string, Dialer>();
  private door: { readonly server: Server; readonly lobby: Lobby } | undefined;
  private phase: 'open' | 'closing' | 'closed' = 'open';

  constructor(
    private readonly site: Site,
    private readonly handle: FrameHandler,
    private readonly disconnected: (peer: string) => void,
  ) {}

  /** Resolves to the address that it got. */
  async listen(listening: Listening): Promise<string> {
    const { server, bound } = await listenAt(listening.address);
    const lobby = new Lobby(this.site, listening, (...caller) => this.accept(...caller));
    server.on('connection', (socket) => void lobby.receive(socket));
    server.on('error', ({ message }) => lobby.complain(`cannot accept a connection: ${message}`));
    if (this.site.isBackground) server.unref();
    this.door = { server, lobby };
    return bound;
  }

  offer(to: string, frame: Buffer): Offer {
    if (this.phase === 'closed') return 'gone';
    const lines = this.lines.get(to);
    const connection = lines && (lines.inUse ??= lines.dialled ?? lines.accepted);
    if (connection) return connection.offer(frame);
    if (this.site.canDial?.(to) === false) return 'gone';
    const dialer = this.dialers.get(to);
    if (this.phase === 'closing' && dialer?.isDown) return 'gone';
    (dialer ?? this.addDialer(to)).dialIfDue();
    return 'unconnected';
  }

  diagnose(node: string): string | undefined {
    return this.lines.has(node) ? undefined : this.dialers.get(node)?.diagnose();
  }

  stopRedialling(): void {
    this.phase = 'closing';
  }

  async close(): Promise<void> {
    this.phase = 'closed';
    for (const dialer of this.dialers.values()) dialer.close();
    this.door?.lobby.close();
    // This frees the address at once. Only its callback would wait for the connections.
    this.door?.server.close();
    const all = [...this.lines.values()].flatMap(({ dialled, accepted }) => [dialled, accepted]);
    await Promise.all(all.map((connection) => connection?.close()));
  }

  private addDialer(peer: string): Dialer {
    const dialer: Dialer = new Dialer(this.site, peer, {
      connected: (socket) => this.adopt(peer, socket, dialer),
      forgotten: () => this.dialers.delete(peer),
    });
    this.dialers.set(peer, dialer);
    return dialer;
  }

  /** A peer that dials again has given its last connection up, or has restarted. */
  private accept(peer: string, socket: Socket, arrival: number): void {
    const { accepted: old, arrival: oldArrival = 0 } = this.lines.get(peer) ?? {};
    if (old && oldArrival > arrival) return void socket.destroy();
    old?.destroy();
    const lines = this.adopt(peer, socket);
    lines.arrival = arrival;
    if (lines.inUse === old) lines.inUse = undefined;
  }

  private adopt(peer: string, socket: Socket, dialer?: Dialer): Lines {
    const side = dialer ? 'dialled' : 'accepted';
    const lines = this.lines.get(peer) ?? {};
    const closed = (wasSilent: boolean): void => {
      if (lines[side] !== connection) return;
      lines[side] = undefined;
      if (lines.inUse === connection) lines.inUse = undefined;
      if (!lines.dialled && !lines.accepted) this.lines.delete(peer);
      dialer?.lost(wasSilent);
      if (this.phase === 'open') this.disconnected(peer);
    };
    const frame = (bytes: Buffer | undefined): void => this.handle(peer, bytes);
    const connection = new Connection(
      socket,
      this.site.timing,
      { frame, closed },
      dialer?.patience,
    );
    lines[side] = connection;
    this.lines.set(peer, lines);
    return lines;
  }
}
