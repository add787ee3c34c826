import { Option, type Command } from 'commander';
import type { CallFlags, SetFlags, WriteFlags } from '../operate/items.ts';
import { addTreeCommand } from './common.ts';
import { durationOption, wholeNumber } from './flag-values.ts';

const ZERO_TTL = 'For no expiry, leave --ttl out. To remove the key at once, use "cachetree del".';

export function addGet(program: Command): void {
  addCall(program, 'get', 'read a key from the running tree')
    .option('--critical', 'ask the database, whatever the caches hold')
    .action(async (key: string, flags: CallFlags) =>
      (await import('../operate/items.ts')).get(key, flags),
    );
}

export function addSet(program: Command): void {
  addWrite(program, 'set', 'write a key in the running tree')
    .argument('<value>', 'a string; put -- first if it starts with a dash and is not a number')
    .option('--parse', 'read the value as JSON')
    .addOption(
      durationOption('--ttl', 'delete the key after this long', { insteadOfZero: ZERO_TTL }),
    )
    .action(async (key: string, value: string, flags: SetFlags) =>
      (await import('../operate/items.ts')).set(key, value, flags),
    );
}

export function addDel(program: Command): void {
  addWrite(program, 'del', 'delete a key from the running tree').action(
    async (key: string, flags: WriteFlags) => (await import('../operate/items.ts')).del(key, flags),
  );
}

function addCall(program: Command, name: string, description: string): Command {
  return addTreeCommand(program, name, description)
    .argument('<key>', 'up to 64 KiB')
    .option('--via <node>', 'the first node to try (default: an L2 at random)')
    .addOption(durationOption('--timeout', 'how long to wait (default: four lease terms)'));
}

function addWrite(program: Command, name: string, description: string): Command {
  const onSilence = new Option(
    '--on-silence <action>',
    "with --critical: outwait a silent cache's lease (the default), or abort",
  );
  return addCall(program, name, description)
    .option('--critical', 'commit only once no cache can serve the old value')
    .addOption(onSilence.choices(['wait', 'abort']))
    .option('--if-version <n>', 'only if the key is at this version; 0: if absent', wholeNumber(0));
}
