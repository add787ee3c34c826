import type { Command } from 'commander';
import type { InspectFlags } from '../operate/survey.ts';
import { addTreeCommand, withStoreFlag } from './common.ts';
import { durationOption } from './flag-values.ts';

export function addStatus(program: Command): void {
  withStoreFlag(addInspection(program, 'status', 'draw the running tree')).action(
    async (flags: InspectFlags) => (await import('../operate/status.ts')).status(flags),
  );
}

export function addAudit(program: Command): void {
  addInspection(program, 'audit', 'compare the running caches with the database').action(
    async (flags: InspectFlags) => (await import('../operate/audit/audit.ts')).audit(flags),
  );
}

function addInspection(program: Command, name: string, description: string): Command {
  return addTreeCommand(program, name, description).addOption(
    durationOption(
      '--timeout',
      'how long to wait for each answer (default: one lease term, and at least 2s)',
    ),
  );
}
