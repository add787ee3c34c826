import { writeFile } from 'node:fs/promises';
import { messageOf } from '@cachetree/core/internal';
import { htmlOf, reportDataOf, type ReportSource } from '@cachetree/report/internal';
import { UsageError } from '../terminal/exit.ts';

export async function writeReport(path: string, source: ReportSource): Promise<void> {
  await writeFile(path, htmlOf(reportDataOf(source))).catch((error: unknown) => {
    throw new UsageError(`--report: cannot write ${path}: ${messageOf(error)}`);
  });
}
