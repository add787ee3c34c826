import type { CrashPoint, MessageType } from '@cachetree/core';
import { MESSAGE_TYPES, type Level } from '@cachetree/core/internal';

export const OPERATIONS = {
  READ: { writes: false, critical: false },
  WRITE: { writes: true, critical: false },
  CRITREAD: { writes: false, critical: true },
  CRITWRITE: { writes: true, critical: true },
  // Each of these writes a tagged value first, so that there is something to invalidate.
  CRITINVALIDATE: { writes: true, critical: false },
  DRAIN: { writes: true, critical: false },
};
export type Operation = keyof typeof OPERATIONS;

/** The call goes through l2-1-1. Each place names its parent and one of its children. */
export const PLACES = [
  { node: 'l2-1-1', level: 'l2', isOnPath: true, parent: 'l1-1', child: 'near' },
  { node: 'l1-1', level: 'l1', isOnPath: true, parent: 'db', child: 'l2-1-1' },
  { node: 'db', level: 'db', isOnPath: true, parent: '', child: 'l1-1' },
  { node: 'l1-2', level: 'l1', isOnPath: false, parent: 'db', child: 'l2-2-1' },
  { node: 'l2-2-1', level: 'l2', isOnPath: false, parent: 'l1-2', child: 'far' },
] as const;
export type Place = (typeof PLACES)[number];

export interface Route {
  readonly sentBy: readonly Level[];
  readonly receivedBy: readonly Level[];
  readonly goesUp: boolean;
}

const ALL = ['l2', 'l1', 'db'] as const;
const CACHES = ['l2', 'l1'] as const;
const UP: Route = { sentBy: CACHES, receivedBy: ALL, goesUp: true };
const DOWN: Route = { sentBy: ALL, receivedBy: CACHES, goesUp: false };

/**
 * Which roles send and receive each message. Where one does neither, the reason is given, and
 * every run checks it: a message seen outside this table fails the sweep.
 */
export const ROUTES: Record<MessageType, Route> = {
  attach: UP,
  attached: DOWN,
  renew: UP,
  grant: DOWN,
  detach: UP,
  end: DOWN,
  read: UP,
  value: DOWN,
  refused: DOWN,
  write: UP,
  written: DOWN,
  update: DOWN,
  invalidation: DOWN,
  query: UP,
  page: DOWN,
  claim: UP,
  turn: DOWN,
  // Clients hold no copies, so they are never fenced.
  fence: { ...DOWN, sentBy: ['l1', 'db'] },
  lift: { ...DOWN, sentBy: ['l1', 'db'] },
  ack: { ...UP, receivedBy: ['l1', 'db'] },
  // Only an L2 has a second parent to come back from.
  probe: { ...UP, sentBy: ['l2'], receivedBy: ['l1'] },
  ready: { ...DOWN, sentBy: ['l1'], receivedBy: ['l2'] },
  // Caches get every update anyway, so watches stay between a client and its L2.
  watch: { ...UP, sentBy: [], receivedBy: ['l2'] },
  unwatch: { ...UP, sentBy: [], receivedBy: ['l2'] },
  resync: { ...DOWN, sentBy: ['l2'], receivedBy: [] },
};

type Moment = Pick<CrashPoint, 'when' | 'sent'>;
const RECEIVING: Moment[] = [{ when: 'before' }, { when: 'during', sent: 1 }, { when: 'after' }];
/** Every parent has two children or more, so one message is part of a multicast. */
const SENDING: Moment[] = [
  { when: 'sending', sent: 0 },
  { when: 'sending', sent: 1 },
];

export interface Point {
  readonly message: MessageType;
  readonly place: Place;
  readonly moment: Moment;
  readonly operation: Operation;
}

export const POINTS: readonly Point[] = MESSAGE_TYPES.flatMap((message) =>
  PLACES.flatMap((place) => {
    const { sentBy = [], receivedBy = [] }: Partial<Route> = ROUTES[message] ?? {};
    const moments = [
      ...(receivedBy.includes(place.level) ? RECEIVING : []),
      ...(sentBy.includes(place.level) ? SENDING : []),
    ];
    const operations = Object.keys(OPERATIONS) as Operation[];
    return moments.flatMap((moment) =>
      operations.map((operation) => ({ message, place, moment, operation })),
    );
  }),
);

export function nameOf({ message, place, moment, operation }: Point): string {
  const sent = moment.sent === undefined ? '' : ` (${moment.sent} sent)`;
  return `${operation}: ${place.node} crashes ${moment.when} ${message}${sent}`;
}
