import { audit, checkLinearizable, readHistory } from '@cachetree/checker';
import { toMilliseconds } from '@cachetree/core/internal';
import { InvalidArgumentError, type Command } from 'commander';
import { UsageError } from '../exit.ts';
import { EXIT_BY_VERDICT } from '../run/result.ts';
import { auditLines, printLines } from '../run/verdict.ts';
import { addCommand, printJson, type CommonFlags } from './common.ts';

interface CheckFlags extends CommonFlags {
  readonly linearizable?: boolean;
  readonly timeLimit?: number;
}

export function addCheck(program: Command): void {
  addCommand(program, 'check <file>', 'audit a recorded history')
    .option('--linearizable', 'judge it by values alone, trusting no version')
    .option('--time-limit <duration>', 'when that search gives up (default: 30s)', timeLimitMs)
    .action(check);
}

async function check(file: string, flags: CheckFlags): Promise<void> {
  if (flags.timeLimit !== undefined && !flags.linearizable) {
    throw new UsageError('--time-limit applies only to --linearizable');
  }
  const report = flags.linearizable
    ? checkLinearizable(readHistory(file), { timeLimitMs: flags.timeLimit })
    : audit(readHistory(file));
  if (flags.json) printJson(report);
  else printLines(auditLines(report));
  process.exitCode = EXIT_BY_VERDICT[report.verdict];
}

function timeLimitMs(text: string): number {
  const limitMs = toMilliseconds(text);
  if (limitMs !== undefined && limitMs >= 0) return limitMs;
  throw new InvalidArgumentError('It must be a duration, such as 500ms, 30s or 2min.');
}
