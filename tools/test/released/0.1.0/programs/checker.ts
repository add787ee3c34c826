import { audit, readHistory } from '@cachetree/checker';

const report = audit(readHistory('history.jsonl'));
console.log(report.verdict);
for (const { guarantee, message, lines } of report.violations) {
  console.log(
    guarantee,
    message,
    lines.map(({ line }) => line),
  );
}
