import type { Covers, OpLine } from '@cachetree/checker';
import type { TreeEvent } from '@cachetree/core';
import { Excerpts } from './excerpts.ts';
import { append, type Interval } from './model.ts';
import { coversText } from './text.ts';

type MessageEvent = Extract<TreeEvent, { type: 'send' | 'receive' }>;
type Message = MessageEvent['message'];
export type NoticeEvent = Exclude<TreeEvent, MessageEvent>;

/** A message from its sending to its arrival. It keeps no value, which might be a megabyte. */
export interface Flight {
  readonly type: Message['type'];
  readonly from: string;
  readonly to: string;
  readonly link: string;
  readonly seq: number;
  readonly sent: Instant;
  received?: Instant;
  readonly key?: string;
  /** What an invalidation covers, in words. Its `key` is empty. */
  readonly covered?: string;
  /** Pairs a request with its reply, on one link. */
  readonly id?: number;
  /** Names a write at every hop. */
  readonly write?: string;
  readonly critical?: boolean;
  readonly version?: number;
  readonly fence?: number;
  /** The fences that an `attached` hands down. */
  readonly fences?: readonly {
    readonly key: string;
    readonly covered?: string;
    readonly fence: number;
  }[];
  readonly detail?: string;
}

export interface Instant {
  readonly at: number;
  /** Shared by a batch that arrives at a node and by all that the node sends in response. */
  readonly turn: number;
}

export interface Recording {
  readonly flights: readonly Flight[];
  /** With `at` in the history's time. */
  readonly notices: readonly NoticeEvent[];
  /** By operation, the id of its request on the client's link. */
  readonly requestIds: WeakMap<OpLine, number>;
  /** Each cache's last parent. */
  readonly parents: ReadonlyMap<string, string>;
  readonly gaps: readonly Interval[];
  readonly messageCount: number;
}

/** What the collector needs of whatever records the run's history. */
interface Recorder {
  timeOf(at: number): number;
  coversOf(scopes: readonly string[]): Covers;
  onOp?(line: OpLine, step: { readonly requestId: number }): void;
}

interface Bus {
  readonly events$: { subscribe(next: (event: TreeEvent) => void): unknown };
}

type Entry = { flight: Flight } | { notice: NoticeEvent };

const MOST_ENTRIES = 100_000;
const MOMENTS = new Set(['crash', 'recover', 'fault', 'fault-end']);
const NOTICES_DRAWN = new Set([
  ...['timeout', 'attach', 'link-end', 'retry'],
  ...['store-error', 'epoch', 'standby'],
]);

/** Listens to a run, and keeps a bounded part of its messages for the diagram. */
export class Collector {
  private readonly entries: Excerpts<Entry>;
  private readonly inTheAir = new Map<string, Flight[]>();
  private readonly turns = new Map<string, { turn: number; arrivingOn?: string }>();
  private readonly parents = new Map<string, string>();
  private readonly requestIds = new WeakMap<OpLine, number>();
  private lastTurn = 0;
  private messageCount = 0;

  constructor(mostEntries = MOST_ENTRIES) {
    this.entries = new Excerpts(mostEntries, (dropped) => {
      for (const entry of dropped) if ('flight' in entry) this.forget(entry.flight);
    });
  }

  /** To be called before the first node starts. */
  readonly listen = (bus: Bus, recorder: Recorder): void => {
    bus.events$.subscribe((event) => this.observe(event, recorder));
    const { onOp } = recorder;
    recorder.onOp = (line, step) => {
      this.requestIds.set(line, step.requestId);
      onOp?.(line, step);
    };
  };

  private observe(event: TreeEvent, recorder: Recorder): void {
    // The recorder's precision, so that a reply does not seem to arrive after its call has ended.
    const at = Math.floor(recorder.timeOf(event.at) * 1000) / 1000;
    if ('message' in event) {
      return event.type === 'send' ? this.send(event, at, recorder) : this.receive(event, at);
    }
    if (event.type === 'attach') this.parents.set(event.node, event.peer);
    if (NOTICES_DRAWN.has(event.type)) this.entries.add({ notice: { ...event, at } }, at);
    const endsAWait = event.type === 'timeout' && event.of === 'fence';
    if (MOMENTS.has(event.type) || endsAWait) this.entries.markMoment();
  }

  finish(): Recording {
    const entries = this.entries.items();
    return {
      flights: entries.flatMap((entry) => ('flight' in entry ? [entry.flight] : [])),
      notices: entries.flatMap((entry) => ('notice' in entry ? [entry.notice] : [])),
      requestIds: this.requestIds,
      parents: this.parents,
      gaps: this.entries.gaps(),
      messageCount: this.messageCount,
    };
  }

  private send(event: MessageEvent, at: number, recorder: Recorder): void {
    const { node, peer, link, seq, message } = event;
    const turn = this.turns.get(node)?.turn ?? 0;
    this.turns.set(node, { turn });
    const flight: Flight = {
      type: message.type,
      from: node,
      to: peer,
      link,
      seq,
      sent: { at, turn },
      key: 'key' in message ? message.key : undefined,
      ...particularsOf(message, recorder),
    };
    this.messageCount++;
    append(this.inTheAir, nameOf(flight), flight);
    this.entries.add({ flight }, at);
  }

  private receive({ node, peer, link, seq, message }: MessageEvent, at: number): void {
    const last = this.turns.get(node);
    const turn = last?.arrivingOn === link ? last.turn : ++this.lastTurn;
    this.turns.set(node, { turn, arrivingOn: link });
    // Unsequenced messages share a name. The last is the one that arrives: older ones were lost.
    const flight = this.inTheAir.get(nameOf({ from: peer, link, seq, type: message.type }))?.at(-1);
    if (!flight) return;
    flight.received = { at, turn };
    this.forget(flight);
  }

  private forget(flight: Flight): void {
    const name = nameOf(flight);
    const others = this.inTheAir.get(name)?.filter((other) => other !== flight) ?? [];
    if (others.length > 0) this.inTheAir.set(name, others);
    else this.inTheAir.delete(name);
  }
}

function nameOf({ from, link, seq, type }: Pick<Flight, 'from' | 'link' | 'seq' | 'type'>): string {
  return `${from} ${link} ${seq} ${type}`;
}

function particularsOf(message: Message, recorder: Recorder): Partial<Flight> {
  const coveredBy = ({ scopes }: { scopes: readonly string[] | null }): { covered?: string } =>
    scopes ? { covered: coversText(recorder.coversOf(scopes)) } : {};
  switch (message.type) {
    case 'read':
      return { id: message.id, critical: message.critical };
    case 'write': {
      const { id, client, number, change, resent } = message;
      const detail = resent ? 'again' : undefined;
      return {
        id,
        write: `${client} ${number}`,
        critical: change.critical,
        detail,
        ...coveredBy(change),
      };
    }
    case 'value':
      return { id: message.id, detail: message.value === null ? 'absent' : `v${message.version}` };
    case 'written': {
      const { id, outcome, version } = message;
      return { id, detail: outcome === 'committed' ? `v${version}` : outcome };
    }
    case 'claim':
      return { id: message.id, detail: message.step };
    case 'turn':
      return { id: message.id, detail: message.isGranted ? 'granted' : 'not granted' };
    case 'query':
    case 'page':
    case 'refused':
      return { id: message.id };
    case 'update':
      return { version: message.version, fence: message.fence, detail: `v${message.version}` };
    case 'invalidation': {
      const { version, fence } = message;
      return { key: '', version, fence, detail: `v${version}`, ...coveredBy(message) };
    }
    case 'fence':
      return { fence: message.fence, ...coveredBy(message) };
    case 'ack':
    case 'lift':
      return { fence: message.fence };
    case 'attached': {
      const fences = message.fences.map((one) => ({
        key: one.key,
        fence: one.fence,
        ...coveredBy(one),
      }));
      return { fences, detail: fences.length ? '+ fence' : undefined };
    }
    case 'end':
      return { detail: message.reason };
    default:
      return {};
  }
}
