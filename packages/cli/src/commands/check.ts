import { basename } from 'node:path';
import { audit, checkLinearizable, readHistory } from '@cachetree/checker';
import type { Command } from 'commander';
import type { CommonFlags } from '../files/config.ts';
import { readAs } from '../files/file-kinds.ts';
import { checkOutputs } from '../files/output-files.ts';
import { auditLines } from '../run/verdict.ts';
import { commandLine } from '../terminal/command-line.ts';
import { EXIT_BY_VERDICT, UsageError } from '../terminal/exit.ts';
import { printJson, printLines } from '../terminal/output.ts';
import { addCommand } from './common.ts';
import { durationOption } from './flag-values.ts';

interface CheckFlags extends CommonFlags {
  readonly linearizable?: boolean;
  readonly timeLimit?: number;
  readonly report?: string;
}

export function addCheck(program: Command): void {
  addCommand(
    program,
    'check <file>',
    'audit a recorded history',
    'not read: a history carries its own settings',
  )
    .option('--linearizable', 'judge it by values alone, trusting no version')
    .addOption(
      durationOption('--time-limit', 'when that search gives up (default: 30s)', {
        mayBeZero: true,
      }),
    )
    .option('--report <file>', 'draw the history and its violations as one HTML page')
    .action(check);
}

async function check(file: string, flags: CheckFlags): Promise<void> {
  if (flags.timeLimit !== undefined && !flags.linearizable) {
    throw new UsageError('--time-limit applies only to --linearizable');
  }
  checkOutputs({ '--report': flags.report }, { 'the history': file });
  // A page needs the lines again, and a pipe can be read only once.
  const kept =
    flags.report === undefined
      ? undefined
      : await readAs('history', file, () => [...readHistory(file)]);
  const report = await readAs('history', file, () => {
    const lines = kept ?? readHistory(file);
    return flags.linearizable
      ? checkLinearizable(lines, { timeLimitMs: flags.timeLimit })
      : audit(lines);
  });
  if (flags.json) printJson(report);
  else printLines(auditLines(report));
  process.exitCode = EXIT_BY_VERDICT[report.verdict];
  if (flags.report === undefined || !kept) return;
  const { writeReport } = await import('../files/write-report.ts');
  await writeReport(flags.report, {
    title: basename(file),
    command: replayOf(file, flags),
    lines: kept,
    audit: report,
    caveat: 'A history has no messages, so the diagram shows its calls, commits and faults.',
  });
}

function replayOf(file: string, { linearizable, timeLimit }: CheckFlags): string {
  const limit = timeLimit === undefined ? [] : ['--time-limit', `${timeLimit}ms`];
  return commandLine([
    'cachetree',
    'check',
    file,
    ...(linearizable ? ['--linearizable'] : []),
    ...limit,
  ]);
}
