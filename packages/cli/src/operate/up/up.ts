import type { Config } from '@cachetree/core';
import type { CommonFlags } from '../../files/config.ts';
import { liveConfigFrom } from '../../files/live-config.ts';
import { pluginWords } from '../../plugins/plugins.ts';
import { printJson } from '../../terminal/output.ts';
import { Log, type LogFlags } from '../node/log.ts';
import { stopSignal } from '../node/stopping.ts';
import { Supervisor } from './supervisor.ts';

export type UpFlags = CommonFlags & LogFlags;

const REMINDER_MS = 10_000;

export async function up(flags: UpFlags): Promise<void> {
  const config = await liveConfigFrom(flags);
  const log = await Log.open('up', flags);
  const serveFlags = [
    `--config=${config.file}`,
    `--log-level=${flags.logLevel}`,
    ...pluginWords(flags),
  ];
  const supervisor = new Supervisor(config, serveFlags, log);
  const ids = Object.keys(config.nodes);
  const reminder = setInterval(() => {
    const nodes = supervisor.outOfPlace(ids).join(', ');
    if (nodes) log.write('warn', 'some nodes are not attached to their parents', { nodes });
  }, REMINDER_MS);

  try {
    const cause = await new Promise<string>((resolve, giveUp) => {
      void stopSignal().then(resolve);
      const start = (id: string): void => void supervisor.keepRunning(id).catch(giveUp);
      // Any order works. This one keeps caches from joining another tree that has the db's port.
      start('db');
      void supervisor.inPlace(['db']).then(async () => {
        for (const id of ids) if (id !== 'db') start(id);
        await supervisor.inPlace(ids);
        announce(config, supervisor, flags);
      });
    });
    log.write('info', 'stopping', { cause });
  } finally {
    clearInterval(reminder);
    await supervisor.stop();
    log.close();
  }
}

function announce({ nodes }: Config, supervisor: Supervisor, flags: UpFlags): void {
  if (flags.json) return printJson({ status: 'ready', pids: supervisor.pids() });
  const count = Object.keys(nodes).length;
  console.log(
    `The tree is ready, with ${count} ${count === 1 ? 'node' : 'nodes'}. Ctrl-C stops it.`,
  );
}
