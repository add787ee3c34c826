import type { Findings, Numbered } from '../findings.ts';
import { allowedStaleMs, isAllowedStale, ROUNDING_MS } from '../history/allowance.ts';
import type { Call, History } from '../history/history.ts';
import { scopesNamedBy, Soonest } from '../history/scopes.ts';
import type { LoadLine, OpLine } from '../lines.ts';
import { describeCall, describeLoad, describeRead, ms } from '../text.ts';
import { originOfLoaded, originOfStored, type Origin } from './loads.ts';

/** Only a history that shows some sign of SQL lists `source`. */
export function hasSource({ transactions, commits }: History): boolean {
  return transactions.length > 0 || commits.some(({ line }) => line.drained);
}

/**
 * A value whose loader began before a transaction invalidated its tag is returned by no call that
 * begins more than a term after that commit, nor after it by a critical read or following a `sync`.
 */
export function checkSource(history: History, findings: Findings): void {
  if (history.transactions.length === 0) {
    return findings.cannotJudge('the history has drains, but no transaction lines');
  }
  const leaseMs = history.run?.lease;
  if (leaseMs === undefined) findings.cannotJudge('the history gives no lease term');
  const transactions = new Soonest(
    history.transactions,
    ({ line }) => scopesNamedBy({ tags: line.tags }),
    ({ line }) => line.start,
    ({ line }) => line.end,
  );
  const syncs = new Syncs(history.calls);

  const judge = (call: Numbered<OpLine | LoadLine>, origin: Origin | undefined): void => {
    if (!origin || !transactions.has(origin.scopes)) return;
    findings.judged++;
    const { line } = call;
    const missed = transactions.after(origin.scopes, origin.loaderStart);
    if (!missed || missed.line.end >= line.start) return;
    const ageMs = line.start - missed.line.end;
    const report = (reason: string, sync?: Call): void =>
      findings.violation(
        line.key,
        `${line.type === 'op' ? describeRead(line) : describeLoad(line)}, whose loader began before ` +
          `a transaction invalidated its tag, ${ms(ageMs)} after that commit${reason}`,
        [call, ...origin.proof, missed, sync],
      );

    if (line.critical) return report('');
    if (leaseMs !== undefined && ageMs > leaseMs + allowedStaleMs(line) + ROUNDING_MS) {
      return report(`, with a lease term of ${ms(leaseMs)}`);
    }
    const sync = syncs.between(missed.line.end, line);
    if (sync) report(` and after ${describeCall(sync.line)}`, sync);
  };

  for (const read of history.reads) {
    if (read.line.value === undefined) continue;
    if (read.newest?.writer) judge(read, originOfStored(read.newest));
    else if (!history.hasCommits)
      findings.cannotJudge('the history does not say who wrote a value');
  }
  for (const load of history.loads) {
    // A value that it found stored has been judged with the read that found it.
    if (load.line.version === undefined) judge(load, originOfLoaded(load, history));
  }
}

/** A plain `sync` binds its own client, and a critical one every client that keeps to its lease. */
class Syncs {
  private static readonly EVERYONE = 'everyone';
  private readonly soonest: Soonest<Call>;

  constructor(calls: readonly Call[]) {
    this.soonest = new Soonest(
      calls.filter(({ line }) => line.op === 'sync' && line.outcome === 'ok'),
      ({ line }) => [`client ${line.client}`, ...(line.critical ? [Syncs.EVERYONE] : [])],
      (sync) => sync.start,
      (sync) => sync.end,
    );
  }

  /** One that began after this time, and binds the call. */
  between(time: number, line: OpLine | LoadLine): Call | undefined {
    const isCutOff = isAllowedStale(line) || (line.type === 'load' && line.fellBack);
    const own = `client ${line.client}`;
    const sync = this.soonest.after(isCutOff ? [own] : [Syncs.EVERYONE, own], time);
    return sync && sync.end < line.start ? sync : undefined;
  }
}
