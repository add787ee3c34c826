import type { Read, Reply, Write } from '../../protocol/messages.ts';
import type { Asker, ChildLink } from '../link/child-link.ts';
import type { Uplink } from '../link/uplink.ts';
import type { Workload } from '../link/workload.ts';
import { Numbered } from '../numbered.ts';

const FETCHES_PER_MAP = 1024;

interface Relayed {
  request: Read | Write;
  readonly askers: Asker<Read | Write>[];
  /** How many askers it had when it was last sent; 0 until then. */
  sentFor: number;
}

/** The requests that a cache has passed up, and the way back down for each reply. */
export class Relay {
  private readonly pending = new Numbered<Relayed>();
  private fetches = new Map<string, Relayed>();
  private fetchesEnded = 0;
  private lastId = 0;

  constructor(
    private readonly uplink: Uplink,
    private readonly workload: Workload,
  ) {}

  /** A miss that the cache vouches for. All such reads of a key share one fetch (rule 12). */
  fetch(link: ChildLink, read: Read): void {
    if (!this.workload.takeRead(link, read)) return;
    const asker = { link, request: read };
    const inFlight = this.fetches.get(read.key);
    if (inFlight) inFlight.askers.push(asker);
    else this.fetches.set(read.key, this.passUp(this.ownRead(read.key, false), [asker]));
  }

  /**
   * A read that the cache cannot vouch for. It must not join a fetch in flight (rule 13):
   *
   *   A misses, and the database answers "old". That reply is on its way down.
   *   A critical write commits "new". Then B reads, joins A's fetch, and gets "old".
   */
  readThrough(link: ChildLink, read: Read): void {
    if (!this.workload.takeRead(link, read)) return;
    this.passUp(this.ownRead(read.key, true), [{ link, request: read }]);
  }

  /** Returns false if there is no room for it. */
  write(link: ChildLink, write: Write): boolean {
    if (!this.workload.takeWrite(write)) return false;
    this.passUp({ ...write, id: ++this.lastId }, [{ link, request: write }]);
    return true;
  }

  passDown(reply: Reply): void {
    const relayed = this.pending.get(reply.id);
    if (!relayed) return;
    // A refusal may be older than the reads that joined on its way, so they get a fetch of their own.
    const latecomers = reply.type === 'refused' ? relayed.askers.splice(relayed.sentFor) : [];
    this.forget(relayed);
    for (const { link, request } of relayed.askers) {
      const own = { ...reply, id: request.id };
      if (own.type === 'written') link.send(own);
      else link.answer(request as Read, own);
    }
    if (latecomers.length === 0) return;
    const { key } = relayed.request;
    this.fetches.set(key, this.passUp(this.ownRead(key, false), latecomers));
  }

  resend(): void {
    this.dropUnwanted();
    for (const relayed of this.pending.valuesInOrder()) this.send(relayed);
  }

  /** A child whose link has ended resends for itself. */
  dropUnwanted(): void {
    for (const relayed of this.pending.values()) {
      if (!relayed.askers.some(({ link }) => link.isAttached)) this.forget(relayed);
    }
  }

  /** It needs no floor: the parent is never behind this cache. */
  private ownRead(key: string, critical: boolean): Read {
    return { type: 'read', id: ++this.lastId, key, critical, floor: 0 };
  }

  private passUp(request: Read | Write, askers: Asker<Read | Write>[]): Relayed {
    const relayed = { request, askers, sentFor: 0 };
    this.pending.add(request.id, relayed);
    if (this.uplink.isAttached) this.send(relayed);
    return relayed;
  }

  private send(relayed: Relayed): void {
    if (relayed.sentFor > 0 && relayed.request.type === 'write') {
      relayed.request = { ...relayed.request, resent: true };
    }
    relayed.sentFor = relayed.askers.length;
    this.uplink.send(relayed.request);
  }

  private forget({ request, askers }: Relayed): void {
    this.pending.delete(request.id);
    if (request.type === 'write') return this.workload.finishWrite(request);
    askers.forEach(() => this.workload.finishRead(request));
    if (request.critical) return;
    this.fetches.delete(request.key);
    // A fresh Map now and then lets go of the chain of old tables that `Numbered` describes.
    if (++this.fetchesEnded < 4 * this.fetches.size + FETCHES_PER_MAP) return;
    this.fetches = new Map(this.fetches);
    this.fetchesEnded = 0;
  }
}
