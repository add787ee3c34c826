import type { Hop } from '../model.ts';

export type Colour =
  'ink' | 'muted' | 'rule' | 'paper' | 'idle' | 'call' | 'fence' | 'commit' | 'fault';

/** Each family of messages has a line of its own as well as a colour. */
export interface Family {
  readonly name: string;
  readonly colour: Colour;
  readonly dash: number[];
  readonly width: number;
}

const REQUEST: Family = { name: 'request', colour: 'call', dash: [], width: 1.4 };
const REPLY: Family = { name: 'reply', colour: 'call', dash: [6, 3], width: 1.4 };
const FENCE: Family = { name: 'fence', colour: 'fence', dash: [], width: 2.8 };
const ACK: Family = { name: 'ack', colour: 'fence', dash: [3, 3], width: 2.2 };
const UPDATE: Family = { name: 'update, lift', colour: 'commit', dash: [10, 2, 2, 2], width: 2 };
const INVALIDATION: Family = { name: 'invalidation', colour: 'commit', dash: [14, 3], width: 2.8 };
const UPKEEP: Family = { name: 'link upkeep', colour: 'muted', dash: [1.5, 2.5], width: 1.4 };

export const FAMILIES = [REQUEST, REPLY, FENCE, ACK, UPDATE, INVALIDATION, UPKEEP];

const BY_TYPE = new Map([
  ['read', REQUEST],
  ['write', REQUEST],
  ['query', REQUEST],
  ['claim', REQUEST],
  ['turn', REPLY],
  ['page', REPLY],
  ['value', REPLY],
  ['written', REPLY],
  ['refused', REPLY],
  ['fence', FENCE],
  ['ack', ACK],
  ['update', UPDATE],
  ['lift', UPDATE],
  ['invalidation', INVALIDATION],
]);

export function familyOf({ type }: Hop): Family {
  return BY_TYPE.get(type) ?? UPKEEP;
}

export function isHeartbeat({ type }: Hop): boolean {
  return type === 'renew' || type === 'grant' || type === 'probe';
}

export function isUpkeep(hop: Hop): boolean {
  return familyOf(hop) === UPKEEP;
}
