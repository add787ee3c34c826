import type { Config } from '@cachetree/core';
import {
  asParent,
  EventBus,
  isAlreadyOwned,
  listOf,
  messageOf,
  printable,
} from '@cachetree/core/internal';
import { serveNode, type ServedNode } from '@cachetree/core/internal';
import type { CommonFlags } from '../../files/config.ts';
import { liveConfigFrom } from '../../files/live-config.ts';
import { pluginsFor } from '../../plugins/plugins.ts';
import { EXIT, exitCodeOf, UsageError } from '../../terminal/exit.ts';
import { printJson } from '../../terminal/output.ts';
import { ailmentOf } from './health.ts';
import { Log, type LogFlags } from './log.ts';
import { logNotice } from './notices.ts';
import { stopPatienceMs, stopSignal } from './stopping.ts';
import { supervisorGone, tellSupervisor } from './supervision.ts';
import { tuneV8ForServing } from './tuning.ts';

export interface ServeFlags extends CommonFlags, LogFlags {
  /** Started by `up`, which is told how this node fares, and which this node does not outlive. */
  readonly supervised?: boolean;
}

export async function serve(id: string, flags: ServeFlags): Promise<void> {
  tuneV8ForServing();
  const stopWanted = Promise.race([stopSignal(), ...(flags.supervised ? [supervisorGone()] : [])]);
  try {
    await serveUntil(stopWanted, id, flags);
  } catch (caught) {
    const error = isAlreadyOwned(caught) ? new UsageError(caught.message) : caught;
    const code = exitCodeOf(error);
    if (!flags.supervised || code === undefined) throw error;
    tellSupervisor({ type: 'failure', reason: messageOf(error) });
    process.exitCode = code;
  }
}

async function serveUntil(
  stopWanted: Promise<string>,
  id: string,
  flags: ServeFlags,
): Promise<void> {
  const config = await liveConfigFrom(flags);
  const { address, http, parent } = settingsOf(config, id);
  const plugins = await pluginsFor(config, flags, { needsStore: !parent });
  const log = await Log.open(id, flags);
  const bus = new EventBus();
  bus.notices$.subscribe((event) => logNotice(log, event));
  if (flags.supervised) reportPlacement(bus, config);
  void stopWanted.then(() => exitIfStuck(log, stopPatienceMs(config)));

  let node: ServedNode | undefined;
  let transition: 'starting' | 'stopping' | undefined = 'starting';
  const status: ServedNode['status'] = () => node?.status();
  const ailment = (): string | undefined =>
    transition ?? ailmentOf(parent, node?.isStandingBy() ? 'standby' : status());
  const observed = { id, config, bus, status, ailment };
  const closeHttp = http
    ? await (await import('./http.ts')).serveHttp(http, observed, log)
    : undefined;
  try {
    node = await serveNode(config, id, { plugins, bus });
    transition = undefined;
    log.write('info', 'serving', { address, http });
    if (!parent && config.store === 'memory') {
      log.write('warn', 'the store is "memory", so every item ends with this process');
    }
    if (flags.supervised && !parent) tellSupervisor({ type: 'placement', isInPlace: true });
    const standby = node.isStandingBy() || undefined;
    if (flags.json)
      printJson({ status: 'ready', node: id, address, http, standby, pid: process.pid });
    else console.log(printable(`${id} is ready at ${address}${standby ? ', and stands by' : ''}`));

    log.write('info', 'stopping', { cause: await stopWanted });
    transition = 'stopping';
    await node.stop();
    log.write('info', 'stopped');
  } finally {
    closeHttp?.();
    log.close();
  }
}

function settingsOf({ nodes, file }: Config, id: string): Config['nodes'][string] {
  const settings = Object.hasOwn(nodes, id) ? nodes[id] : undefined;
  if (settings) return settings;
  const listed = listOf(Object.keys(nodes));
  throw new UsageError(`${file} has no node named "${id}"; its nodes are ${listed}`);
}

function reportPlacement(bus: EventBus, config: Config): void {
  bus.notices$.subscribe((event) => {
    if (event.type === 'epoch' || event.type === 'standby') {
      tellSupervisor({ type: 'ownership', isOwner: event.type === 'epoch' });
    } else if (event.type === 'attach' || event.type === 'link-end') {
      if (asParent(config, event.peer) !== config.nodes[event.node]?.parent) return;
      tellSupervisor({ type: 'placement', isInPlace: event.type === 'attach' });
    }
  });
}

function exitIfStuck(log: Log, patienceMs: number): void {
  setTimeout(() => {
    log.write('error', 'could not stop in time, and exits', { patienceMs });
    process.exit(EXIT.undecided);
  }, patienceMs).unref();
}
