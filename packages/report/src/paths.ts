import type { OpLine } from '@cachetree/checker';
import { exchangeOf, type Ballot } from './ballots.ts';
import type { Flight, Recording } from './collector.ts';
import type { History } from './history.ts';
import { append } from './model.ts';

const REQUESTS = new Set(['read', 'write', 'query']);
const REPLIES = new Set(['value', 'written', 'refused', 'page']);

/** Finds the messages that belong to an operation. */
export class Paths {
  private readonly replies = new Map<string, Flight>();
  /** A request keeps its id when a node sends it again on a new link. */
  private readonly copies = new Map<string, Flight[]>();
  private readonly readsByNodeAndKey = new Map<string, Flight[]>();
  private readonly readsBySendingTurn = new Map<string, Flight[]>();
  private readonly readsByReplyTurn = new Map<string, Flight[]>();
  private readonly byWrite = new Map<string | undefined, Flight[]>();
  private readonly updates = new Map<number | undefined, Flight[]>();
  private readonly versions: Map<string | undefined, number>;

  constructor(
    private readonly recording: Recording,
    private readonly history: History,
    ballots: readonly Ballot[],
  ) {
    this.versions = new Map(history.commits.map(({ id, version }) => [id, version]));
    for (const flight of recording.flights) {
      if (REPLIES.has(flight.type)) this.replies.set(exchangeOf(flight), flight);
      if (flight.type === 'update' || flight.type === 'invalidation')
        append(this.updates, flight.version, flight);
    }
    for (const flight of recording.flights) {
      if (REQUESTS.has(flight.type)) this.index(flight);
    }
    for (const { write, flights } of ballots) {
      if (write) for (const flight of flights) append(this.byWrite, write, flight);
    }
  }

  of(op: OpLine): Flight[] {
    const path = new Set<Flight>();
    if (op.op === 'read' || (op.op === 'sync' && !op.critical)) {
      for (const request of this.requestsOf(op)) this.followRead(request, path);
      return [...path];
    }
    for (const flight of this.byWrite.get(this.writeOf(op)) ?? []) {
      path.add(flight);
      const reply = flight.type === 'write' && this.replyTo(flight);
      if (reply) path.add(reply);
    }
    for (const update of this.updates.get(this.versions.get(op.id)) ?? []) path.add(update);
    return [...path];
  }

  writeOf(op: OpLine): string | undefined {
    return this.requestsOf(op)[0]?.write;
  }

  private index(request: Flight): void {
    const { from, id, key, sent, write } = request;
    append(this.copies, `${from} ${id} ${key}`, request);
    if (write) return append(this.byWrite, write, request);
    append(this.readsByNodeAndKey, `${from} ${key}`, request);
    append(this.readsBySendingTurn, `${sent.turn} ${key}`, request);
    const answered = this.replyTo(request)?.received;
    if (answered) append(this.readsByReplyTurn, `${answered.turn} ${key}`, request);
  }

  private requestsOf(op: OpLine): Flight[] {
    const { client, key, start, end = Infinity } = op;
    const requests = this.copies.get(`${client} ${this.recording.requestIds.get(op)} ${key}`);
    // A client that closes and opens again under its name counts its requests from 1.
    return requests?.filter(({ sent }) => sent.at >= start - 1 && sent.at <= end) ?? [];
  }

  private replyTo(request: Flight): Flight | undefined {
    return this.replies.get(exchangeOf(request));
  }

  private followRead(request: Flight, path: Set<Flight>): void {
    if (path.has(request)) return;
    path.add(request);
    const reply = this.replyTo(request);
    if (reply) path.add(reply);
    const onward = this.onwardOf(request, reply);
    if (!onward) return;
    for (const copy of this.copies.get(`${onward.from} ${onward.id} ${onward.key}`) ?? []) {
      if (!this.crashesBetween(onward, copy)) this.followRead(copy, path);
    }
  }

  /** The read that a cache sent up for this one, or the shared fetch that this one joined. */
  private onwardOf({ to, key, received }: Flight, reply: Flight | undefined): Flight | undefined {
    if (!received || reply?.sent.turn === received.turn) return undefined;
    const caused = this.readsBySendingTurn.get(`${received.turn} ${key}`) ?? [];
    if (reply) {
      const answered = this.readsByReplyTurn.get(`${reply.sent.turn} ${key}`) ?? [];
      return answered.find((read) => caused.includes(read)) ?? answered[0];
    }
    if (caused[0]) return caused[0];
    const fetch = this.readsByNodeAndKey
      .get(`${to} ${key}`)
      ?.findLast(({ critical, sent }) => !critical && sent.turn < received.turn);
    const isOver = fetch && (this.replyTo(fetch)?.received?.turn ?? Infinity) < received.turn;
    return !fetch || isOver || this.crashed(to, fetch.sent.at, received.at) ? undefined : fetch;
  }

  /** A cache that restarts counts its requests from 1 again. */
  private crashesBetween(a: Flight, b: Flight): boolean {
    const times = [a.sent.at, b.sent.at];
    return a !== b && this.crashed(a.from, Math.min(...times), Math.max(...times));
  }

  private crashed(node: string, from: number, to: number): boolean {
    return this.history.faults.some(
      ({ kind, nodes, at }) => kind === 'crash' && at >= from && at <= to && nodes.includes(node),
    );
  }
}
