/** Prints and counts verdicts. No `check` may depend on the machine's speed. Any `aim` may. */
export class Judge {
  passed = 0;
  failed = 0;

  constructor(private readonly countsAims: boolean) {}

  async trial(title: string, body: () => Promise<void>): Promise<void> {
    console.log(title);
    await body().catch((error: Error) => this.check(false, String(error.stack)));
  }

  check(isMet: boolean, what: string): void {
    this[isMet ? 'passed' : 'failed']++;
    console.log(`  ${isMet ? 'ok  ' : 'FAIL'} ${what}`);
  }

  /** Checks that there are no `cases`, and shows the first few. */
  none(cases: readonly string[], what: string): void {
    const examples = cases.length > 0 ? `: ${cases.slice(0, 3).join('; ')}` : '';
    this.check(cases.length === 0, `${cases.length} ${what}${examples}`);
  }

  aim(isMet: boolean, figure: string, aim: string): void {
    const what = `${figure} (aim: ${aim})`;
    if (this.countsAims) this.check(isMet, what);
    else console.log(`  ${isMet ? 'met ' : 'MISS'} ${what}`);
  }

  note(figure: string): void {
    console.log(`       ${figure}`);
  }
}
