import { invalidField, timingOf } from '@cachetree/core/internal';
import { TERMS_TO_SETTLE } from '../harness/stage.ts';
import type { Step } from './scenario.ts';

export const MOST_NODES = 256;
export const MOST_CLIENTS = 256;
const MOST_STEPS = 100_000;
const MOST_TERMS = 10_000;

/** Refuses a script that would run for ever, counting each step as often as it is repeated. */
export function checkBounds(script: readonly Step[], termMs: number): void {
  let steps = 0;
  let waitedMs = 0;

  function count(step: Step, times: number): void {
    const refuse = (problem: string): Error => invalidField(step.source, [], problem);
    steps += times * (step.type === 'fault' ? step.specs.length : 1);
    waitedMs += times * extraTimeOf(step, termMs);
    if (steps > MOST_STEPS) throw refuse(`takes the scenario past ${MOST_STEPS} steps`);
    if (waitedMs > MOST_TERMS * termMs) {
      throw refuse(`takes the scenario's waits and timeouts past ${MOST_TERMS} lease terms`);
    }
    if (times > 1 && (step.type === 'connect' || step.type === 'close')) {
      throw refuse(`cannot be repeated: a client can ${step.type} only once`);
    }
    if (times > 1 && step.type === 'call' && step.op === 'watch') {
      throw refuse('cannot be repeated: a watch lasts until its client closes');
    }
    if (!('steps' in step)) return;
    for (const inner of step.steps) count(inner, times * ('times' in step ? step.times : 1));
  }

  for (const step of script) count(step, 1);
}

/** A call's default timeout is left out, or a healthy tree could not be given many calls. */
function extraTimeOf(step: Step, termMs: number): number {
  if (step.type === 'wait') return step.delayMs;
  if (step.type === 'settle') return TERMS_TO_SETTLE * termMs;
  if (step.type === 'until') return step.withinMs;
  if (step.type !== 'call') return 0;
  return Math.max(0, (step.options.timeout ?? 0) - timingOf(termMs).callTimeoutMs);
}
