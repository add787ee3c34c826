import { once } from 'node:events';
import { rm } from 'node:fs/promises';
import { connect, createServer, type NetConnectOpts, type Socket } from 'node:net';

/** Passes connections on from one tcp or ipc address to another. */
export class Relay {
  /** How many it has taken. */
  connections = 0;
  private readonly pairs: { readonly near: Socket; readonly far: Socket }[] = [];
  private readonly server = createServer((near) => this.adopt(near));

  private constructor(private readonly target: NetConnectOpts) {}

  static async open(address: string, target: string): Promise<Relay> {
    const relay = new Relay(placeOf(target));
    const place = placeOf(address);
    // An earlier check's endpoint may have left its socket there.
    if ('path' in place) await rm(place.path, { force: true });
    await once(relay.server.listen(place), 'listening');
    return relay;
  }

  /** The connections so far stay open on the dialer's side, and swallow whatever it sends. */
  loseUpstream(): void {
    for (const { near, far } of this.pairs) {
      far.unpipe(near).destroy();
      near.unpipe(far).resume();
    }
  }

  async close(): Promise<void> {
    for (const { near, far } of this.pairs) for (const socket of [near, far]) socket.destroy();
    await once(this.server.close(), 'close');
  }

  private adopt(near: Socket): void {
    const far = connect(this.target);
    this.connections++;
    this.pairs.push({ near, far });
    near.on('error', () => far.destroy()).pipe(far);
    far.on('error', () => near.destroy()).pipe(near);
  }
}

function placeOf(address: string): NetConnectOpts {
  if (address.startsWith('ipc://')) return { path: address.slice('ipc://'.length) };
  const { hostname, port } = new URL(address);
  return { host: hostname.replace(/^\[|\]$/g, ''), port: Number(port) };
}
