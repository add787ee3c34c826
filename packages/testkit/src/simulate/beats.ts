import type { SimulatedFault, TimedFault } from './timed-fault.ts';

/** Times a plot's faults in lease terms, at a pace that varies from one plot to the next. */
export interface Paced {
  /** In milliseconds. */
  terms(count: number): number;
}

/** One fault of a plot, and how long after the plot's start it comes. */
export type Beat = readonly [afterTerms: number, fault: SimulatedFault];

export function paced(pace: number, leaseMs: number): Paced {
  return { terms: (count) => Math.ceil(count * pace * leaseMs) };
}

export function timed(scene: Paced, beats: readonly Beat[], startMs: number): TimedFault[] {
  return beats.map(([after, fault]) => ({ at: startMs + scene.terms(after), ...fault }));
}

export function cut(scene: Paced, from: string, to: string, terms: number): SimulatedFault {
  return { kind: 'cut', from, to, duration: scene.terms(terms) };
}
