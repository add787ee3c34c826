import { Option, type Command } from 'commander';
import type { CallFlags, SetFlags, WriteFlags } from '../operate/items.ts';
import { addTreeCommand, withStoreFlag } from './common.ts';
import { durationOption, repeatable, wholeNumber } from './flag-values.ts';

const ZERO_TTL = 'For no expiry, leave --ttl out. To remove the key at once, use "cachetree del".';

export function addGet(program: Command): void {
  withKey(addCall(program, 'get', 'read a key from the running tree'))
    .option('--critical', 'ask the database, whatever the caches hold')
    .action(async (key: string, flags: CallFlags) =>
      (await import('../operate/items.ts')).get(key, flags),
    );
}

export function addSet(program: Command): void {
  addKeyWrite(program, 'set', 'write a key in the running tree')
    .argument('<value>', 'a string; put -- first if it starts with a dash and is not a number')
    .option('--parse', 'read the value as JSON')
    .option('--tag <tag>', 'delete the key when this is invalidated (repeatable)', repeatable)
    .addOption(
      durationOption('--ttl', 'delete the key after this long', { insteadOfZero: ZERO_TTL }),
    )
    .action(async (key: string, value: string, flags: SetFlags) =>
      (await import('../operate/items.ts')).set(key, value, flags),
    );
}

export function addDel(program: Command): void {
  addKeyWrite(program, 'del', 'delete a key from the running tree').action(
    async (key: string, flags: WriteFlags) => (await import('../operate/items.ts')).del(key, flags),
  );
}

export function addInvalidate(program: Command): void {
  addWrite(program, 'invalidate', 'delete every value that has one of the tags')
    .argument('<tags...>', "'x:*' stands for every tag that begins with x:")
    .action(async (tags: string[], flags: WriteFlags) =>
      (await import('../operate/items.ts')).invalidate(tags, flags),
    );
}

export function addClear(program: Command): void {
  withNamespace(addWrite(program, 'clear', 'delete every value, or those of a namespace')).action(
    async (flags: WriteFlags) => (await import('../operate/items.ts')).clear(flags),
  );
}

export function addKeys(program: Command): void {
  withNamespace(addCall(program, 'keys', 'list the keys that have a value'))
    .argument('[prefix]', 'only those that begin with this')
    .action(async (prefix: string | undefined, flags: CallFlags) =>
      (await import('../operate/items.ts')).keys(prefix, flags),
    );
}

function addCall(program: Command, name: string, description: string): Command {
  return withStoreFlag(addTreeCommand(program, name, description))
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
    .addOption(onSilence.choices(['wait', 'abort']));
}

function addKeyWrite(program: Command, name: string, description: string): Command {
  return withKey(addWrite(program, name, description)).option(
    '--if-version <n>',
    'only if the key is at this version; 0: if absent',
    wholeNumber(0),
  );
}

function withKey(command: Command): Command {
  return withNamespace(command).argument('<key>', 'up to 64 KiB');
}

function withNamespace(command: Command): Command {
  return command.option(
    '--namespace <name>',
    'work in this namespace (repeat to nest)',
    repeatable,
  );
}
