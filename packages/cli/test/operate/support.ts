import { createRequire } from 'node:module';
import { join } from 'node:path';
import type Driver from 'better-sqlite3';
import { onTestFinished } from 'vitest';
import { Deployment } from './deployment.ts';

export async function deploy(settings: Record<string, unknown> = {}) {
  const deployment = await Deployment.create(settings);
  onTestFinished(() => deployment.destroy());
  return deployment;
}

/** Runs SQL on the deployment's SQLite file, behind the database role's back. */
export function sql({ folder }: Deployment, statement: string) {
  const Database: typeof Driver = createRequire(import.meta.url)('better-sqlite3');
  const db = new Database(join(folder, 'store.db'));
  try {
    db.exec(statement);
  } finally {
    db.close();
  }
}

/** The nodes' process ids, as `up --json` printed them. */
export function pidsOf(up: { stdout: string }): Record<string, number> {
  return JSON.parse(up.stdout).pids;
}
