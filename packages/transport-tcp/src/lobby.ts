import type { Socket } from 'node:net';
import { performance } from 'node:perf_hooks';
import { tune } from './call.ts';
import { FIRST_BYTE, greeting, closeOnError, next, nextChunk, readGreeting } from './greeting.ts';
import type { Verdict } from './greeting.ts';
import type { Listening, Site } from './options.ts';
import { acceptTls, keyOf, NO_SECRET_ALERT, type Key } from './tls.ts';

export const MAX_VISITORS = 256;
/** Each may be a query to a store. */
export const MAX_TICKET_CHECKS = 16;
const MAX_ID_LENGTH = 256;
const REPORT_EVERY_MS = 60_000;

const MISFITS = {
  zeromq: 'speaks ZeroMQ, but this side has "transport: tcp"; give both the same transport',
  plain: 'has no secret; give both the same "secret"',
  tls: 'has a secret, but this config has none; give both the same "secret"',
  key: 'offered an unknown secret; unless one is being changed, give both the same "secret"',
} as const;

interface Visitor {
  /** Becomes the TLS socket, once there is one. */
  socket: Socket;
  readonly from: string;
  readonly timer: NodeJS.Timeout;
}

/**
 * The connections that are not admitted yet, bounded in number, time and bytes. When it is full the
 * oldest goes, so idle strangers cannot keep out a peer, which needs only a moment.
 */
export class Lobby {
  private readonly visitors = new Set<Visitor>();
  private readonly awaitingCheck = new Map<Visitor, () => void>();
  private checks = 0;
  private arrivals = 0;
  private readonly keys: readonly Key[];
  private readonly reportedAtMs = new Map<string, number>();

  constructor(
    private readonly site: Site,
    private readonly listening: Listening,
    /** `arrival` counts up in the order in which the connections were accepted. */
    private readonly admitted: (peer: string, socket: Socket, arrival: number) => void,
  ) {
    this.keys = listening.secrets.map(keyOf);
  }

  async receive(socket: Socket): Promise<void> {
    const { site, visitors } = this;
    const arrival = ++this.arrivals;
    const [oldest] = visitors;
    if (oldest && visitors.size >= MAX_VISITORS) this.dismiss(oldest);
    const timer = setTimeout(() => this.dismiss(visitor), site.timing.deadHostMs).unref();
    const visitor: Visitor = { socket, from: socket.remoteAddress ?? 'this host', timer };
    visitors.add(visitor);
    tune(closeOnError(socket), site);
    if (site.isBackground) socket.unref();
    const peer = await this.vet(visitor).catch(() => undefined);
    if (peer === undefined || visitor.socket.destroyed) return this.dismiss(visitor);
    clearTimeout(timer);
    visitors.delete(visitor);
    visitor.socket.write(greeting(['welcome' satisfies Verdict, site.id]));
    this.admitted(peer, visitor.socket, arrival);
  }

  /** Reports a problem, unless it was reported lately. */
  complain(problem: string, kind = problem): void {
    const nowMs = performance.now();
    if (nowMs - (this.reportedAtMs.get(kind) ?? -Infinity) < REPORT_EVERY_MS) return;
    this.reportedAtMs.set(kind, nowMs);
    this.site.report(problem);
  }

  close(): void {
    for (const visitor of this.visitors) this.dismiss(visitor);
  }

  /** The visitor's id, if it may come in. */
  private async vet(visitor: Visitor): Promise<string | undefined> {
    if (!(await this.secure(visitor))) return undefined;
    const hello = await readGreeting(visitor.socket);
    if (typeof hello === 'string') return undefined;
    const [id, ticket] = hello;
    if (typeof id !== 'string' || id === '' || id.length > MAX_ID_LENGTH) return undefined;
    const verdict = await this.judge(visitor, ticket);
    if (verdict === 'welcome') return id;
    await lastWords(visitor.socket, greeting([verdict]));
    return undefined;
  }

  /** Looks at the first byte, so that a peer with other settings can be told what is wrong. */
  private async secure(visitor: Visitor): Promise<boolean> {
    const { socket } = visitor;
    const chunk = await nextChunk(socket);
    const isEncrypted = this.keys.length > 0;
    if (chunk[0] === (isEncrypted ? FIRST_BYTE.tls : FIRST_BYTE.plain)) {
      socket.unshift(chunk);
      if (!isEncrypted) return true;
      const secure = acceptTls(socket, (identity) => {
        const key = this.keys.find((each) => each.identity === identity);
        if (!key) this.misfit(visitor, 'key');
        return key;
      });
      visitor.socket = closeOnError(secure);
      await next(secure, 'secure');
      return true;
    }
    if (chunk[0] === FIRST_BYTE.zeromq) {
      this.misfit(visitor, 'zeromq');
    } else if (chunk[0] === FIRST_BYTE.plain) {
      this.misfit(visitor, 'plain');
      await lastWords(socket, greeting(['wants-secret' satisfies Verdict]));
    } else if (chunk[0] === FIRST_BYTE.tls) {
      this.misfit(visitor, 'tls');
      await lastWords(socket, NO_SECRET_ALERT);
    }
    return false;
  }

  private async judge(visitor: Visitor, ticket: unknown): Promise<Verdict> {
    const { listening, awaitingCheck } = this;
    if (!listening.admit) return 'welcome';
    if (typeof ticket !== 'string') return 'not-admitted';
    if (this.checks < MAX_TICKET_CHECKS) this.checks++;
    else await new Promise<void>((resolve) => awaitingCheck.set(visitor, resolve));
    let timer: NodeJS.Timeout | undefined;
    try {
      if (visitor.socket.destroyed) return 'cannot-admit';
      // A check that never ends must not keep its place for good.
      const late = new Promise<never>((_, reject) => {
        timer = setTimeout(reject, this.site.timing.deadHostMs).unref();
      });
      return (await Promise.race([listening.admit(ticket), late])) ? 'welcome' : 'not-admitted';
    } catch {
      return 'cannot-admit';
    } finally {
      clearTimeout(timer);
      this.passCheckOn();
    }
  }

  private passCheckOn(): void {
    const [first] = this.awaitingCheck;
    if (!first) return void this.checks--;
    this.awaitingCheck.delete(first[0]);
    first[1]();
  }

  private dismiss(visitor: Visitor): void {
    clearTimeout(visitor.timer);
    this.visitors.delete(visitor);
    this.awaitingCheck.delete(visitor);
    visitor.socket.destroy();
  }

  private misfit({ from }: Visitor, kind: keyof typeof MISFITS): void {
    this.complain(`turned away a peer at ${from}, which ${MISFITS[kind]}`, kind);
  }
}

function lastWords(socket: Socket, words: Buffer): Promise<void> {
  return next(socket.end(words), 'finish');
}
