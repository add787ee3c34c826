import type { HistoryLine, Report, Violation } from '@cachetree/checker';
import type { Config } from '@cachetree/core';
import { Collector } from './collector.ts';
import { diagramOf } from './diagram.ts';
import { historyOf } from './history.ts';
import type { Proof, ReportData } from './model.ts';
import { counted } from './numbers.ts';
import { hitsOf, latenciesOf } from './statistics.ts';
import { brief, jsonText } from './text.ts';
import { placesOf } from './topology.ts';
import { treeSummaryOf } from './tree-summary.ts';

export interface ReportSource {
  readonly title: string;
  /** The command that gives this result again. */
  readonly command: string;
  /** A few words each, such as `seed 7`. */
  readonly facts?: readonly string[];
  readonly lines: readonly HistoryLine[];
  readonly audit: Report;
  readonly problems?: readonly string[];
  readonly config?: Config;
  /** Missing for a history alone. */
  readonly collector?: Collector;
  /** What else the diagram cannot show. */
  readonly caveat?: string;
}

const MOST_PROOF_LINES = 40;
const MOST_LINE_CHARS = 400;

export function reportDataOf(source: ReportSource): ReportData {
  const { title, command, audit, problems = [], facts = [], caveat } = source;
  const history = historyOf(source.lines);
  const recording = (source.collector ?? new Collector()).finish();
  const places = placesOf(history, source.config, recording);
  const violations = audit.violations.map(proofOf);
  const diagram = diagramOf(history, recording, places, violations);
  return {
    title,
    command,
    facts: [
      counted(history.ops.length, 'operation'),
      counted(history.faults.length, 'fault'),
      ...facts,
    ],
    verdict: problems.length > 0 ? 'fail' : audit.verdict,
    guarantees: audit.guarantees,
    violations,
    problems,
    diagram: { ...diagram, caveats: [...(caveat ? [caveat] : []), ...diagram.caveats] },
    tree: treeSummaryOf(history, places),
    latencies: latenciesOf(history),
    hits: hitsOf(history),
  };
}

function proofOf({ guarantee, message, lines }: Violation): Proof {
  const quoted = lines.slice(0, MOST_PROOF_LINES).map(({ line, ...fields }) => {
    return `${line}: ${brief(jsonText(fields), MOST_LINE_CHARS)}`;
  });
  if (lines.length > quoted.length)
    quoted.push(`and ${counted(lines.length - quoted.length, 'more line')}`);
  const ops = lines.flatMap((line) => ('id' in line && line.id !== undefined ? [line.id] : []));
  const versions = lines.flatMap((line) => (line.type === 'commit' ? [line.version] : []));
  const transactions = lines.flatMap((line) => (line.type === 'transaction' ? [line.end] : []));
  return { guarantee, message, ops: [...new Set(ops)], versions, transactions, lines: quoted };
}
