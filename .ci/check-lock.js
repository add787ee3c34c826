// Checks the lock file. Plain JavaScript, because it runs before anything is installed.
import { readFileSync } from 'node:fs';

/** Reported in github.com/jaredwray/keyv/issues/2051. ESLint depends on this family. */
const MALICIOUS = new Set([
  'keyv@6.0.0',
  'cacheable@2.5.1',
  'cache-manager@7.2.10',
  'flat-cache@6.1.24',
  'file-entry-cache@11.1.6',
  '@cacheable/utils@2.5.1',
  '@cacheable/memory@2.2.1',
]);

const entries = Object.entries(JSON.parse(readFileSync(process.argv[2], 'utf8')).packages);
const problems = [];

for (const [path, { name, version, resolved, link }] of entries) {
  const release = `${name ?? path.split('node_modules/').at(-1)}@${version}`;
  if (MALICIOUS.has(release)) problems.push(`${release} was reported as malicious`);
  // An address would tie every install to the registry of whoever wrote the lock file.
  if (resolved && !link) problems.push(`${release} has a download address`);
}

console.log(problems.join('\n') || `${entries.length} entries, none malicious or with an address`);
process.exitCode = problems.length > 0 ? 1 : 0;
