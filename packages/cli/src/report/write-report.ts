import { messageOf } from '@cachetree/core/internal';
import { writeFile } from 'node:fs/promises';
import { UsageError } from '../exit.ts';
import { htmlOf } from './html.ts';
import { reportDataOf, type ReportSource } from './report-data.ts';

export async function writeReport(path: string, source: ReportSource): Promise<void> {
  await writeFile(path, htmlOf(reportDataOf(source))).catch((error: unknown) => {
    throw new UsageError(`--report: cannot write ${path}: ${messageOf(error)}`);
  });
}
