import type { LoadLine, OpLine } from '@cachetree/checker';
import { commitMark, faultSpan, fenceSpans, noticed, transactionMark } from './annotations.ts';
import { ballotsOf } from './ballots.ts';
import { chooseOps, MOST_OPS } from './choose-ops.ts';
import type { Flight, Recording } from './collector.ts';
import type { History } from './history.ts';
import type { Diagram, Hop, Lane, Op, Proof } from './model.ts';
import { count as formatCount } from './numbers.ts';
import { Paths } from './paths.ts';
import { brief, callText, isAnswered, itemText, kindOf, resultText, subjectOf } from './text.ts';

const MOST_FAULTS = 5000;
const MOST_TRANSACTIONS = 5000;

export function diagramOf(
  history: History,
  recording: Recording,
  lanes: readonly Lane[],
  proofs: readonly Proof[],
): Diagram {
  const { flights } = recording;
  const provingIds = new Set(proofs.flatMap((p) => p.ops));
  const { chosen, gaps } = chooseOps(history, provingIds, recording.gaps);
  const ballots = ballotsOf(recording, history);
  const paths = new Paths(recording, history, ballots);
  const indexes = new Map(flights.map((flight, index) => [flight, index]));
  const opOfWrite = new Map(chosen.map((op) => [paths.writeOf(op), op.id]));
  opOfWrite.delete(undefined);
  const fences = fenceSpans(ballots, recording, history, opOfWrite);
  const { marks, spans } = noticed(recording.notices, fences);

  const ids = new Set(chosen.map(({ id }) => id));
  const proving = new Set(proofs.flatMap(({ versions }) => versions));
  const timed = history.commits.filter(({ at }) => at !== undefined);
  let spare = MOST_OPS;
  const commits = timed.filter(({ id, version, at = 0, restoredTo }) => {
    if (restoredTo !== undefined) return true;
    if (proving.has(version) || (id !== undefined && ids.has(id))) return true;
    return !gaps.some(({ from, to }) => from <= at && at <= to) && spare-- > 0;
  });
  const provingEnds = new Set(proofs.flatMap((proof) => proof.transactions));
  const transactions = history.transactions.filter(
    ({ end }, index) => index < MOST_TRANSACTIONS || provingEnds.has(end),
  );
  const faults = history.faults.slice(0, MOST_FAULTS);

  const parts = [
    part(chosen.length, history.ops.length, 'operations'),
    part(flights.length, recording.messageCount, 'messages'),
    part(commits.length, timed.length, 'commits'),
    part(transactions.length, history.transactions.length, 'SQL transactions'),
    part(faults.length, history.faults.length, 'faults'),
  ].flat();
  const last = flights.at(-1);
  return {
    from: Math.min(history.from, flights[0]?.sent.at ?? Infinity),
    to: Math.max(history.to, (last?.received ?? last?.sent)?.at ?? -Infinity),
    lanes,
    ops: [
      ...chosen.map((op) =>
        opOf(
          op,
          paths.of(op).map((flight) => indexes.get(flight) ?? 0),
        ),
      ),
      // A `getOrSet` is drawn as its reads and its write, unless the whole call proves a violation.
      ...history.loads.filter(({ id }) => provingIds.has(id)).map(loadOf),
    ].sort((a, b) => a.start - b.start),
    hops: flights.map(hopOf),
    spans: [...faults.map((fault) => faultSpan(fault, history.to)), ...fences, ...spans],
    marks: [...marks, ...commits.map(commitMark), ...transactions.map(transactionMark)],
    omissions: [
      ...gaps.map((gap) => ({ ...gap, of: 'operations' as const })),
      ...recording.gaps.map((gap) => ({ ...gap, of: 'messages' as const })),
    ],
    caveats: parts.length === 0 ? [] : [partialCaveat(parts)],
  };
}

function part(shown: number, total: number, noun: string): string[] {
  return shown < total ? [`${formatCount(shown)} of ${formatCount(total)} ${noun}`] : [];
}

function partialCaveat(parts: string[]): string {
  return (
    `The diagram shows only part of this run: ${new Intl.ListFormat('en').format(parts)}, ` +
    'from the start, the end, and around faults and violations. ' +
    'Verdicts and charts cover the whole run.'
  );
}

function opOf(op: OpLine, path: number[]): Op {
  const { id, client, start, end, via } = op;
  const words = { kind: kindOf(op), call: callText(op), result: resultText(op) };
  path.sort((a, b) => a - b);
  return {
    id,
    client,
    key: subjectOf(op),
    ...words,
    isAnswered: isAnswered(op),
    start,
    end,
    via,
    path,
  };
}

function loadOf(load: LoadLine): Op {
  const { id, client, key, start, end, critical } = load;
  const kind = critical ? 'critical getOrSet' : 'getOrSet';
  const words = { kind, call: `${kind} ${brief(key)}`, result: itemText(load) };
  return { id, client, key, ...words, isAnswered: true, start, end, path: [] };
}

function hopOf(flight: Flight): Hop {
  const { type, from, to, sent, received, covered, detail, critical } = flight;
  const key = covered ?? flight.key;
  const note = type === 'read' && critical ? '(critical)' : detail;
  return { type, from, to, sent: sent.at, received: received?.at, key, detail: note };
}
