import type { OpLine } from '@cachetree/checker';
import { TRACE, type Traced, type Tracer } from '@cachetree/core/internal';
import type { CallFacts, Recorder } from '../harness/recorder.ts';

/** Options that record a call, and the lines that it has got so far, in the order of their starts. */
export interface Testimony {
  readonly traced: Traced;
  readonly lines: (OpLine | undefined)[];
  /** The position at which its first read was answered. */
  firstReadAt?: number;
}

/** Records calls as the recorder does, and also says which lines belong to which call. */
export class Witness {
  /** Reads and writes that have started and not ended. A load's write can outlive its caller. */
  stepsOpen = 0;
  private latest: OpLine | undefined;

  constructor(private readonly recorder: Recorder) {
    const { onOp } = recorder;
    recorder.onOp = (line, step) => {
      this.latest = line;
      onOp?.(line, step);
    };
  }

  follow(client: string, facts: CallFacts, isCalm: boolean): Testimony {
    const { recorder } = this;
    const startRecording = recorder.trace(client, facts)[TRACE];
    const lines: (OpLine | undefined)[] = [];
    const counted = facts.watch === undefined ? 1 : 0;
    const tracer: Tracer = () => {
      recorder.isCalm = isCalm;
      const endRecording = startRecording?.();
      const index = lines.push(undefined) - 1;
      this.stepsOpen += counted;
      return (step) => {
        endRecording?.(step);
        lines[index] = this.latest;
        this.stepsOpen -= counted;
        if (step.answer.type === 'value') testimony.firstReadAt ??= step.answer.position;
      };
    };
    const testimony: Testimony = { traced: { [TRACE]: tracer }, lines };
    return testimony;
  }
}
