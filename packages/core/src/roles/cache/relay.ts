import type { Inquiry, Read, Reply, Request } from '../../protocol/messages.ts';
import type { Act } from '../act.ts';
import type { Asked } from '../link/child-link.ts';
import type { Children } from '../link/children.ts';
import type { Uplink } from '../link/uplink.ts';
import { Numbered } from '../numbered.ts';

const FETCHES_PER_MAP = 1024;

interface Relayed {
  request: Request;
  readonly askers: Asked<Request>[];
  /** How many askers it had when it was last sent; 0 until then. */
  sentFor: number;
}

/** The requests that a cache has passed up, and the way back down for each reply. */
export class Relay {
  private readonly pending = new Numbered<Relayed>();
  /** By key: the one plain read in flight, which all misses of that key share (rule 12). */
  private fetches = new Map<string, Relayed>();
  private fetchesEnded = 0;
  private lastId = 0;

  constructor(
    private readonly uplink: Uplink,
    private readonly children: Children,
  ) {}

  fetch(asked: Asked<Read>): Act[] {
    const inFlight = this.fetches.get(asked.request.key);
    inFlight?.askers.push(asked);
    return inFlight ? [] : this.passUp(this.ownRead(asked.request.key, false), [asked]);
  }

  /**
   * A read that the cache cannot vouch for. It must not join a fetch in flight (rule 13):
   *
   *   A misses, and the database answers "old". That reply is on its way down.
   *   A critical write commits "new". Then B reads, joins A's fetch, and gets "old".
   */
  readThrough(asked: Asked<Read>): Act[] {
    return this.passUp(this.ownRead(asked.request.key, true), [asked]);
  }

  forward(asked: Asked<Exclude<Request, Read>>): Act[] {
    return this.passUp({ ...asked.request, id: ++this.lastId }, [asked]);
  }

  passDown(reply: Reply): Act[] {
    const relayed = this.pending.get(reply.id);
    if (!relayed) return [];
    // A refusal may be older than the reads that joined on its way, so they get a fetch of their own.
    const late = reply.type === 'refused' ? relayed.askers.splice(relayed.sentFor) : undefined;
    this.forget(relayed);
    const acts = relayed.askers.map((asked) => {
      const own = { ...reply, id: asked.request.id };
      if (own.type === 'value') return this.children.answer(asked as Asked<Read>, own);
      if (own.type !== 'refused') return asked.link.send(own);
      return this.children.refuse(asked as Asked<Inquiry>, own.code, own.reason);
    });
    return late?.length ? [...acts, ...this.passUp(this.ownRead(reply.key, false), late)] : acts;
  }

  resend(): Act[] {
    this.dropUnwanted();
    return this.pending.valuesInOrder().map((relayed) => this.send(relayed));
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

  private passUp(request: Request, askers: Relayed['askers']): Act[] {
    const relayed = { request, askers, sentFor: 0 };
    this.pending.add(request.id, relayed);
    if (request.type === 'read' && !request.critical) this.fetches.set(request.key, relayed);
    return this.uplink.isAttached ? [this.send(relayed)] : [];
  }

  private send(relayed: Relayed): Act {
    if (relayed.sentFor > 0 && relayed.request.type === 'write') {
      relayed.request = { ...relayed.request, resent: true };
    }
    relayed.sentFor = relayed.askers.length;
    return this.uplink.send(relayed.request);
  }

  private forget({ request, askers }: Relayed): void {
    this.pending.delete(request.id);
    for (const asked of askers) this.children.workload.finish(asked.request);
    if (request.type !== 'read' || request.critical) return;
    this.fetches.delete(request.key);
    // A fresh Map now and then lets go of the chain of old tables that `Numbered` describes.
    if (++this.fetchesEnded < 4 * this.fetches.size + FETCHES_PER_MAP) return;
    this.fetches = new Map(this.fetches);
    this.fetchesEnded = 0;
  }
}
