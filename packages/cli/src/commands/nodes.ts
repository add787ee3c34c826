import { Option, type Command } from 'commander';
import { describeStray } from '../files/file-kinds.ts';
import type { ServeFlags } from '../operate/node/serve.ts';
import type { UpFlags } from '../operate/up/up.ts';
import { UsageError } from '../terminal/exit.ts';
import { addTreeCommand } from './common.ts';

export function addUp(program: Command): void {
  addTreeCommand(program, 'up', 'run every node as its own process, until interrupted')
    .addOption(logLevel())
    .action(async (flags: UpFlags) => (await import('../operate/up/up.ts')).up(flags));
}

export function addServe(program: Command): void {
  addTreeCommand(program, 'serve', 'run one node, until interrupted')
    .argument('<node>', 'its id in the config, such as db or l2-1-1')
    .addOption(logLevel())
    .addOption(new Option('--supervised').hideHelp())
    .action(async (id: string, flags: ServeFlags) => {
      const stray = /\.(ya?ml|json)$/.test(id) ? describeStray(id) : undefined;
      if (stray && flags.config === undefined)
        throw new UsageError(`serve takes a node's id, and ${stray}`);
      return (await import('../operate/node/serve.ts')).serve(id, flags);
    });
}

function logLevel(): Option {
  return new Option('--log-level <level>', 'the least that is logged')
    .choices(['debug', 'info', 'warn', 'error', 'silent'])
    .default('info');
}
