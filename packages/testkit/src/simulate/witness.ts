import type { OpLine } from '@cachetree/checker';
import { TRACE, type Step, type Traced, type Tracer } from '@cachetree/core/internal';
import type { CallFacts, Recorder } from '../harness/recorder.ts';
import type { Surroundings } from './surroundings.ts';

/** Options that record a call, and the lines that it has got so far, in the order of their starts. */
export interface Testimony {
  readonly traced: Traced;
  readonly lines: (OpLine | undefined)[];
  /** The position at which its first read was answered. */
  firstReadAt?: number;
  /** Its reads, writes and queries that have ended. */
  readonly steps: Step[];
}

export function isHit(line: OpLine | undefined): boolean {
  return line?.op === 'read' && line.value !== undefined;
}

/** Records calls as the recorder does, and also says which lines belong to which call. */
export class Witness {
  /** Reads and writes that have started and not ended. A load's write can outlive its caller. */
  stepsOpen = 0;
  stepsBegun = 0;
  private latest: OpLine | undefined;

  constructor(
    private readonly recorder: Recorder,
    private readonly surroundings: Surroundings,
  ) {
    const { onOp } = recorder;
    recorder.onOp = (line, step) => {
      this.latest = line;
      onOp?.(line, step);
    };
  }

  follow(client: string, facts: CallFacts, isCalm: boolean, mayRefresh = false): Testimony {
    const { recorder } = this;
    const startRecording = recorder.trace(client, facts)[TRACE];
    const lines: (OpLine | undefined)[] = [];
    const counted = facts.watch === undefined ? 1 : 0;
    const tracer: Tracer = () => {
      // What follows a hit is a refresh, which may fail.
      recorder.isCalm = isCalm && !(mayRefresh && lines.some(isHit));
      const endRecording = startRecording?.();
      const index = lines.push(undefined) - 1;
      this.stepsOpen += counted;
      this.stepsBegun += counted;
      const { moment } = this.surroundings.kept;
      return (step) => {
        // A page of keys gets no line.
        this.latest = undefined;
        endRecording?.(step);
        testimony.steps.push(step);
        lines[index] = this.latest;
        this.judgeRefusal(step, lines[index], moment);
        this.stepsOpen -= counted;
        if (step.answer.type === 'value') testimony.firstReadAt ??= step.answer.position;
      };
    };
    const testimony: Testimony = { traced: { [TRACE]: tracer }, lines, steps: [] };
    return testimony;
  }

  /** Counts a loader as a step while it runs, since a write may follow. */
  async during(loading: Promise<void>): Promise<void> {
    this.stepsOpen++;
    await loading;
    this.stepsOpen--;
  }

  /** A value need not be stored, even in the calm, if kept ones really did fill the store. */
  private judgeRefusal({ change, answer }: Step, line: OpLine | undefined, since: number): void {
    const isRefused = answer.type === 'written' && answer.outcome === 'full';
    if (!isRefused || !line || !change || change.scopes) return;
    const { kept, counter, problems } = this.surroundings;
    if (kept.leftNoRoomFor(change, since)) {
      counter.count('storeFull');
      delete line.calm;
    } else {
      const message = `${line.id} was refused, although the kept values left room for it`;
      problems.push({ check: 'size', message });
    }
  }
}
