import type { GuaranteeResult, Report, Violation } from '@cachetree/checker';
import { printable, shorten } from '@cachetree/core/internal';
import { count, counted, standingOf } from '@cachetree/report/internal';
import { colour } from '../terminal/colour.ts';
import { section } from '../terminal/output.ts';
import { table } from '../terminal/table.ts';

const MOST_PROOF_CHARS = 400;
const TINTS = {
  passed: colour.green,
  violated: colour.red,
  'not judged': colour.yellow,
  'nothing to judge': colour.dim,
};

/** A line for each guarantee. */
export function guaranteeLines({ guarantees }: Report): string[] {
  return table(
    guarantees.map((result) => [
      result.guarantee,
      TINTS[standingOf(result)](standingOf(result)),
      colour.dim(evidenceFor(result)),
    ]),
  );
}

/** Each violation, with the lines of the history that prove it. */
export function violationLines({ guarantees, violations }: Report): string[] {
  const unlisted = countViolations(guarantees) - violations.length;
  const lines = violations.flatMap(describeViolation);
  return unlisted > 0 ? [...lines, `... and ${count(unlisted)} more`] : lines;
}

function verdictLine({ verdict, guarantees }: Report): string {
  if (verdict === 'undecided') return `${colour.yellow('UNDECIDED')}  nothing could be judged`;
  if (verdict === 'fail') {
    return `${colour.red('FAIL')}  ${counted(countViolations(guarantees), 'violation')}`;
  }
  const unjudged = guarantees.filter(({ status }) => status === 'not judged').length;
  const caveat = unjudged > 0 ? `; ${counted(unjudged, 'guarantee')} not judged` : '';
  return `${colour.green('PASS')}  no violations${caveat}`;
}

/** The guarantees, the violations and the verdict. */
export function auditLines(report: Report): string[] {
  return [
    ...section('Guarantees', guaranteeLines(report)),
    ...section('Violations', violationLines(report)),
    verdictLine(report),
  ];
}

function countViolations(guarantees: readonly GuaranteeResult[]): number {
  return guarantees.reduce((sum, { violations }) => sum + violations, 0);
}

function evidenceFor({ guarantee, status, reason, judged, violations }: GuaranteeResult): string {
  if (status === 'not judged') return printable(reason ?? '');
  if (status === 'passed' && judged === 0) return '';
  const among = counted(judged, guarantee === 'convergence' ? 'item' : 'operation');
  return status === 'passed' ? among : `${counted(violations, 'violation')} in ${among}`;
}

function describeViolation({ guarantee, message, lines }: Violation): string[] {
  const proof = lines.map(({ line, ...fields }) => {
    const shown = shorten(JSON.stringify(fields), MOST_PROOF_CHARS);
    return colour.dim(`  line ${line}: ${printable(shown)}`);
  });
  return [`${colour.red(guarantee)}: ${printable(message)}`, ...proof];
}
