import type { Command } from 'commander';
import { DEFAULT_CONFIG_FILE, type CommonFlags } from '../files/config.ts';
import type { KeygenFlags } from '../operate/keygen.ts';
import { addCommand, addTreeCommand, withStoreFlag } from './common.ts';

export function addInit(program: Command): void {
  addCommand(
    program,
    'init',
    'write a commented cachetree.yaml with a durable store',
    `the file to write (default: ${DEFAULT_CONFIG_FILE})`,
  ).action(async (flags: CommonFlags) => (await import('../operate/init.ts')).init(flags));
}

export function addRestore(program: Command): void {
  const description = 'bring a backup that is in place into use, so that no version is given twice';
  withStoreFlag(addTreeCommand(program, 'restore', description)).action(
    async (flags: CommonFlags) => (await import('../operate/restore.ts')).restore(flags),
  );
}

export function addKeygen(program: Command): void {
  addCommand(program, 'keygen', 'make keys for encrypted links')
    .argument('[names...]', 'the pairs to make (default: every node, and the client)')
    .option('--dir <folder>', "where to write them (default: the config's keys folder, or ./keys)")
    .action(async (names: string[], flags: KeygenFlags) =>
      (await import('../operate/keygen.ts')).keygen(names, flags),
    );
}
