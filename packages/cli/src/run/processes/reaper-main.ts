// Outlives a run that is killed outright, to end its nodes and remove its folders. A node ends by
// itself when it loses its parent, but one under SIGSTOP cannot.
import { rmSync } from 'node:fs';
import { createInterface } from 'node:readline';

/** Each line of input lists the nodes' process ids. Only the last one counts. */
let living: number[] = [];

createInterface({ input: process.stdin })
  .on('line', (line) => (living = JSON.parse(line) as number[]))
  .on('close', () => {
    for (const pid of living) {
      try {
        process.kill(pid, 'SIGKILL');
      } catch {
        // It has ended already.
      }
    }
    for (const folder of process.argv.slice(2)) {
      rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
    }
  });
