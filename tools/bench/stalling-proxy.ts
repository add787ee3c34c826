import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';

/** Stands in front of loopback ports, and can hold all their traffic as a dead switch would. */
export class StallingProxy {
  private readonly sockets = new Set<Socket>();
  private isStalled = false;

  /** Returns the port to dial instead. */
  async front(port: number): Promise<number> {
    const server = createServer({ noDelay: true }, (near) => {
      const far = connect({ host: '127.0.0.1', port, noDelay: true });
      this.forward(near, far);
      this.forward(far, near);
    });
    await once(server.listen(0, '127.0.0.1').unref(), 'listening');
    return (server.address() as AddressInfo).port;
  }

  stall(): void {
    this.isStalled = true;
  }

  /** Whatever was held is lost, and new connections work again. */
  cut(): void {
    this.sockets.forEach((socket) => socket.destroy());
    this.isStalled = false;
  }

  private forward(from: Socket, to: Socket): void {
    this.sockets.add(from.unref());
    from.on('data', (chunk) => this.isStalled || to.write(chunk));
    from.on('error', () => undefined);
    from.on('close', () => {
      this.sockets.delete(from);
      if (!this.isStalled) to.destroy();
    });
  }
}
