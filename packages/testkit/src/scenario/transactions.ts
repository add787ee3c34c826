import { CachetreeError } from '@cachetree/core';
import type { Appended, Outbox } from '../harness/outbox.ts';
import type { Recorder } from '../harness/recorder.ts';
import type { SqlAction } from './scenario.ts';

/** The outside transactions of a scenario. One that is still open at the end never commits. */
export class Transactions {
  private readonly open = new Map<string, Appended>();

  constructor(
    private readonly outbox: Outbox,
    private readonly recorder: Recorder,
  ) {}

  perform(step: SqlAction): void {
    if (step.does === 'begin') {
      const appended = this.outbox.append(step.tags);
      if (step.name === undefined) appended.commit(this.recorder);
      else this.open.set(step.name, appended);
      return;
    }
    const appended = this.open.get(step.name);
    if (!appended) {
      throw new CachetreeError('INVALID_CONFIG', `${step.name} is not open at this moment`);
    }
    this.open.delete(step.name);
    if (step.does === 'commit') appended.commit(this.recorder);
  }
}
