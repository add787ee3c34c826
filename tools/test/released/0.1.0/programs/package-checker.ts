import { audit, checkLinearizable, readHistory } from '@cachetree/checker';

const report = audit(readHistory('history.jsonl'));
console.log(report.verdict); // 'pass', 'fail' or 'undecided'
for (const { guarantee, message } of report.violations) console.log(guarantee, message);

console.log(checkLinearizable(readHistory('history.jsonl'), { timeLimitMs: 10_000 }).verdict);
