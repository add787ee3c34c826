import type { Judge } from '../failover/judge.ts';

/** Trials run side by side, so each keeps what it has to say until it is over. */
export type Verdicts = (judge: Judge) => void;

export const SIZE = 5;
