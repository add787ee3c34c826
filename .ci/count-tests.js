// Turns vitest's JSON report into "N passed, N failed". A skipped test counts as failed.
import { readFileSync } from 'node:fs';
import { relative } from 'node:path';

const { testResults: files } = JSON.parse(readFileSync(process.argv[2], 'utf8'));
let passed = 0;
let failed = 0;

for (const { name, status, assertionResults: tests } of files) {
  const file = relative('.', name);
  const others = tests.filter((test) => test.status !== 'passed');
  for (const test of others) console.log(`FAIL ${file}: ${test.fullName} (${test.status})`);
  passed += tests.length - others.length;
  failed += others.length;
  if (status === 'failed' && others.length === 0) {
    console.log(`FAIL ${file}, outside its tests`);
    failed += 1;
  }
}

console.log(`${passed} passed, ${failed} failed`);
