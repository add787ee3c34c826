import { connect, type Socket } from 'node:net';
import { messageOf, printable } from '@cachetree/core/internal';
import { codeOf, ipcPathProblem, resolveAddress } from '@cachetree/core/sockets/internal';
import { greeting, closeOnError, next, readGreeting, type Verdict } from './greeting.ts';
import type { Location, Site } from './options.ts';
import { dialTls, keyOf, usedKey } from './tls.ts';

/** A failure that will last until an operator mends it. */
export class Refusal extends Error {}

const NOT_TCP =
  'does not speak this transport; check that it is a cachetree node with "transport: tcp"';
const ZEROMQ = 'speaks ZeroMQ, but this side has "transport: tcp"; give both the same transport';
const REFUSALS: Readonly<Record<Exclude<Verdict, 'welcome'>, string>> = {
  'wants-secret': 'wants a secret, but this config has none; give both the same "secret"',
  'not-admitted': 'does not admit this process',
  'cannot-admit': 'could not check whether to admit this process',
};
const UNKNOWN_KEY =
  /ALERT_(HANDSHAKE_FAILURE|UNKNOWN_PSK_IDENTITY|DECRYPT_ERROR|ILLEGAL_PARAMETER)/;

/** One attempt to reach a peer. It rejects with what to check. */
export class Call {
  /** The peer has shown that it is alive and knows the key, so it is only slow to admit. */
  isAnswered = false;
  private socket: Socket | undefined;
  private isAbandoned = false;

  constructor(
    private readonly site: Site,
    private readonly peer: string,
    private readonly location: Location,
  ) {}

  async make(): Promise<Socket> {
    const { secrets } = this.location;
    for (const secret of secrets.length > 0 ? secrets : [undefined]) {
      try {
        return await this.greet(await this.connect(secret));
      } catch (error) {
        this.socket?.destroy();
        if (!UNKNOWN_KEY.test(codeOf(error) ?? '')) throw this.explain(error);
      }
    }
    throw this.refusal('does not know this secret; give both the same "secret"');
  }

  abandon(): void {
    this.isAbandoned = true;
    this.socket?.destroy();
  }

  private async connect(secret: string | undefined): Promise<Socket> {
    const { address } = this.location;
    const { tcp, ipcPath: path = '' } = await resolveAddress(address);
    // Node.js would cut the path short, and dial whatever is there.
    const problem = ipcPathProblem(path);
    if (problem) throw new Refusal(`${address} ${problem}`);
    if (this.isAbandoned) throw new Error('abandoned');
    const plain = (this.socket = closeOnError(connect(tcp ?? { path })));
    if (this.site.isBackground) plain.unref();
    await next(plain, 'connect');
    tune(plain, this.site);
    if (secret === undefined) return plain;
    const secure = (this.socket = closeOnError(dialTls(plain, keyOf(secret))));
    await next(secure, 'secureConnect');
    this.isAnswered = usedKey(secure);
    if (this.isAnswered) return secure;
    throw this.refusal(
      'shows a certificate and does not know the secret; check that nothing in between ends TLS',
    );
  }

  private async greet(socket: Socket): Promise<Socket> {
    const { ticket = null, id: expected } = this.location;
    socket.write(greeting([this.site.id, ticket]));
    const answer = await readGreeting(socket);
    if (typeof answer === 'string') throw this.refusal(answer === 'zeromq' ? ZEROMQ : NOT_TCP);
    const [verdict, id] = answer.map(String);
    if (verdict !== 'welcome') {
      const known = Object.entries(REFUSALS).find(([name]) => name === verdict);
      throw this.refusal(known?.[1] ?? NOT_TCP);
    }
    if (expected === undefined || id === expected) return socket;
    throw new Refusal(
      `${this.location.address} is the address of "${printable(String(id))}", not of ${expected}; ` +
        'check that both have the same config',
    );
  }

  private explain(error: unknown): Error {
    if (error instanceof Refusal) return error;
    const { address } = this.location;
    const code = codeOf(error) ?? '';
    if (code.endsWith('ALERT_INSUFFICIENT_SECURITY')) {
      return this.refusal(
        'has no secret, but this config has "secret"; give both the same setting',
      );
    }
    if (code.startsWith('ERR_SSL_')) return this.refusal(`${NOT_TCP}, and not "transport: zmq"`);
    switch (code) {
      case 'ECONNREFUSED':
      case 'ENOENT':
        return new Error(
          `nothing is listening at ${address}; check that ${this.peer} is running and can be reached`,
        );
      case 'ECONNRESET':
      case 'EPIPE':
        return new Error(
          `${this.peer} at ${address} hung up during the handshake; check that it is running, ` +
            'with "transport: tcp" and file descriptors to spare',
        );
      case 'EMFILE':
        return new Refusal(
          `cannot dial ${address}: this process is at its limit of open file descriptors (EMFILE); ` +
            'raise "ulimit -n"',
        );
      default:
        return new Error(`cannot dial ${address} (${messageOf(error)}); check the address`);
    }
  }

  private refusal(problem: string): Refusal {
    return new Refusal(`${this.peer} at ${this.location.address} ${problem}`);
  }
}

/** Keep-alives free the connection of a host that vanished while nothing was being sent. */
export function tune(socket: Socket, { timing }: Site): void {
  socket.setNoDelay().setKeepAlive(true, timing.deadHostMs);
}
