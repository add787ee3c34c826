import { invalidField, type Source } from '@cachetree/core/internal';
import type { Finding } from './expectations.ts';
import type { Transcript } from './transcript.ts';

export interface Unmet {
  readonly line: number | undefined;
  /** Starts with the file, the line and the field. */
  readonly message: string;
}

export interface Expectations {
  met: number;
  readonly unmet: Unmet[];
  /** How long a call took is judged only in virtual time. */
  notJudged: number;
}

/** Counts expectations, and puts each unmet one in the transcript where it happened. */
export class Tally {
  readonly expectations: Expectations = { met: 0, unmet: [], notJudged: 0 };

  constructor(private readonly transcript: Transcript) {}

  record(source: Source, actor: string, { path, isMet, expected, found }: Finding): void {
    if (isMet) return void this.expectations.met++;
    const line = source.lineOf?.(path) ?? source.lineOf?.([]);
    const problem = `expected ${expected}, but found ${found}`;
    const { message } = invalidField(
      { value: undefined, file: source.file, lineOf: () => line },
      [],
      problem,
    );
    this.expectations.unmet.push({ line, message });
    this.transcript.add('unmet', actor, `line ${line}: ${problem}`);
  }
}
