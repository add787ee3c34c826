import { closeSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { StringDecoder } from 'node:string_decoder';
import type { TreeEvent } from '@cachetree/core';
import type { EventBus } from '@cachetree/core/internal';
import { hostClock } from './host-clock.ts';

const READ_EVERY_MS = 100;
/** Events are passed on this late, so that those of different processes come out in order. */
const HOLD_BACK_MS = 100;

/**
 * Writes an event before the node acts on it. A role announces a commit before it sends the update,
 * so whenever the process is killed, nobody has seen a write that its journal lacks.
 */
export function journalWriter(path: string): (event: TreeEvent) => void {
  const file = openSync(path, 'a');
  return (event) => writeFileSync(file, `${JSON.stringify({ ...event, at: hostClock.now() })}\n`);
}

type Unstamped<Event> = Event extends unknown ? Omit<Event, 'at'> : never;

/** The events of one life of one process. */
export interface Journal {
  readonly path: string;
  /** Call it once the process has exited. A line that a kill cut short is dropped. */
  close(): void;
}

/** Merges the journals of all nodes, and this process's own events, onto one bus. */
export class Journals {
  private readonly readers = new Set<() => void>();
  private readonly timer = setInterval(
    () => this.publish(hostClock.now() - HOLD_BACK_MS),
    READ_EVERY_MS,
  );
  private waiting: TreeEvent[] = [];
  private opened = 0;

  constructor(
    private readonly folder: string,
    private readonly bus: EventBus,
  ) {}

  open(): Journal {
    const path = join(this.folder, `${++this.opened}.jsonl`);
    const file = openSync(path, 'w+');
    const decoder = new StringDecoder();
    let unfinished = '';
    const read = (): void => {
      const lines = (unfinished + decoder.write(readFileSync(file))).split('\n');
      unfinished = lines.pop() ?? '';
      for (const line of lines) this.waiting.push(JSON.parse(line) as TreeEvent);
    };
    this.readers.add(read);
    return {
      path,
      close: () => {
        read();
        this.readers.delete(read);
        closeSync(file);
        rmSync(path, { force: true });
      },
    };
  }

  /** Something that is happening in this process now. */
  add(event: Unstamped<TreeEvent>): void {
    this.waiting.push({ ...event, at: hostClock.now() });
  }

  publish(until = Infinity): void {
    for (const read of this.readers) read();
    const events = this.waiting.sort((one, other) => one.at - other.at);
    this.waiting = events.filter(({ at }) => at > until);
    for (const event of events.slice(0, events.length - this.waiting.length)) {
      if ('message' in event) this.bus.messages$.next(event);
      else this.bus.notices$.next(event);
    }
  }

  close(): void {
    clearInterval(this.timer);
    this.publish();
    this.bus.close();
  }
}
