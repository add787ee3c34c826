import { inspect } from 'node:util';
import type { TreeEvent } from '@cachetree/core';
import { decodeValue, printable, shorten } from '@cachetree/core/internal';
import type { Commit, EventBus, Message, NoticeEvent } from '@cachetree/core/internal';
import { counted, coversText, tagsText, withNamespaces } from '@cachetree/report/internal';
import { coversOf, type Recorder } from '@cachetree/testkit/internal';

type MessageEvent = Exclude<TreeEvent, NoticeEvent>;

interface LogRow {
  readonly atMs: number;
  readonly node: string;
  readonly action: 'SEND' | 'RECV' | 'MULTICAST' | 'ERROR' | 'NOTE';
  readonly type: string;
  readonly details: string;
}

const MOST_VALUE_CHARS = 40;
/** What a parent says to all of its children alike. */
const MULTICAST_TYPES: ReadonlySet<string> = new Set(['update', 'invalidation', 'fence', 'lift']);
const ERRORS: ReadonlySet<string> = new Set([
  'crash',
  'fault',
  'timeout',
  'malformed',
  'store-error',
  'error',
]);

/** Prints a row for each event to standard error. Give it to a stage as its `listen`. */
export function logEvents(bus: EventBus, recorder: Recorder): void {
  const print = (line: string): void => void process.stderr.write(`${line}\n`);
  print(columns('time (ms)', 'node', 'action', 'type', 'details'));
  const rows = new MessageLog((row) => {
    const { atMs, node, action, type, details } = row;
    print(columns(recorder.timeOf(atMs).toFixed(3), node, action, type, printable(details)));
  });
  const logging = bus.events$.subscribe({ next: (e) => rows.add(e), complete: () => rows.flush() });
  // Whoever reads the log may stop, as `head` does. The run still ends with its verdict.
  process.stderr.on('error', () => logging.unsubscribe());
}

function columns(...[time, node, action, type, details]: readonly string[]): string {
  const cells = [time?.padStart(11), node?.padEnd(8), action?.padEnd(9), type?.padEnd(12), details];
  return cells.join('  ').trimEnd();
}

/** Turns events into rows, folding the sends of one message to several children into one. */
class MessageLog {
  /** By the message's text. A node sends each child its whole batch before it turns to the next. */
  private readonly held = new Map<string, { first: MessageEvent; peers: string[] }>();
  private sender: string | undefined;

  constructor(private readonly emit: (row: LogRow) => void) {}

  add(event: TreeEvent): void {
    if (event.type !== 'send' || event.node !== this.sender) this.flush();
    if (!('message' in event)) return this.addNotice(event);
    if (event.type === 'receive') return this.emit(messageRow(event, 'RECV', `from ${event.peer}`));
    const { message, peer } = event;
    const isShared = MULTICAST_TYPES.has(message.type);
    const id = isShared ? JSON.stringify(message) : String(this.held.size);
    const group = this.held.get(id) ?? { first: event, peers: [] };
    group.peers.push(peer);
    this.held.set(id, group);
    this.sender = event.node;
  }

  flush(): void {
    for (const { first, peers } of this.held.values()) {
      const action = MULTICAST_TYPES.has(first.message.type) ? 'MULTICAST' : 'SEND';
      this.emit(messageRow(first, action, `to ${peers.join(', ')}`));
    }
    this.held.clear();
  }

  private addNotice(event: NoticeEvent): void {
    if (event.type === 'prepare') return;
    const { at: atMs, node, type } = event;
    const action = ERRORS.has(type) ? 'ERROR' : 'NOTE';
    this.emit({ atMs, node, action, type, details: describeNotice(event) });
  }
}

function messageRow(event: MessageEvent, action: LogRow['action'], route: string): LogRow {
  const { at: atMs, node, message } = event;
  const details = [route, describeMessage(message)].filter(Boolean).join(': ');
  return { atMs, node, action, type: message.type, details };
}

function describeMessage(message: Message): string {
  const key = subjectOf(message);
  switch (message.type) {
    case 'read':
      return message.critical ? `${key}, critical` : key;
    case 'write': {
      const { scopes, value, tags, critical } = message.change;
      const change = scopes ? invalidationText(scopes) : `${key} = ${shown(value, tags)}`;
      return critical ? `${change}, critical` : change;
    }
    case 'invalidation':
      return `${key}, version ${message.version}`;
    case 'query':
      return message.from === null ? 'sync' : `keys ${key}`.trimEnd();
    case 'claim':
      return `${key}, ${message.step}`;
    case 'turn':
      return `${key}, ${message.isGranted ? 'granted' : 'not granted'}`;
    case 'page':
      return `${counted(message.keys.length, 'key')}, position ${message.position}`;
    case 'value':
      return `${key} = ${shown(message.value, message.tags)}, version ${message.version}, held by ${message.source}`;
    case 'update':
      return `${key} = ${shown(message.value, message.tags)}, version ${message.version}`;
    case 'written':
      return `${key} ${message.outcome}${message.version > 0 ? `, version ${message.version}` : ''}`.trimStart();
    case 'refused':
      return [key, message.reason].filter(Boolean).join(', ');
    case 'attach':
      return `position ${message.position}`;
    case 'attached':
      return `position ${message.position}, lease ${Math.round(message.leaseMs)} ms`;
    case 'grant':
      return `lease ${Math.round(message.leaseMs)} ms`;
    case 'end':
      return message.reason;
    default:
      return key;
  }
}

function describeNotice(event: NoticeEvent): string {
  switch (event.type) {
    case 'attach':
      return `to ${event.peer}${event.cache ? `, ${event.cache}` : ''}`;
    case 'link-end':
      return `with ${event.peer}: ${event.reason}`;
    case 'timeout':
      return [event.of, event.peer, subjectOf(event)].filter(Boolean).join(' ');
    case 'retry':
    case 'given-up':
      return subjectOf(event);
    case 'commit':
      return event.commits.map(describeCommit).join('; ');
    case 'epoch':
      return `position ${event.position}`;
    case 'fault':
    case 'fault-end':
      return event.peer === undefined ? event.kind : `${event.kind}, from ${event.peer}`;
    default:
      return 'reason' in event ? event.reason : '';
  }
}

function scopesText(scopes: readonly string[]): string {
  return coversText(coversOf(scopes));
}

function invalidationText(scopes: readonly string[]): string {
  return `${scopes.length > 0 ? 'invalidate ' : ''}${scopesText(scopes)}`;
}

function describeCommit(commit: Commit): string {
  const { scopes, client, isEviction, version } = commit;
  const drained = client === undefined ? ' from the outbox' : '';
  const fate = scopes?.length ? ` invalidated${drained}` : isEviction ? ' evicted' : '';
  return `${subjectOf(commit)}${fate}, version ${version}`;
}

/** A key, or what an invalidation covers. Its replies and acknowledgements have neither. */
function subjectOf({
  key,
  scopes,
}: {
  type?: string;
  key?: string;
  scopes?: readonly string[] | null;
}): string {
  return scopes ? scopesText(scopes) : key ? JSON.stringify(withNamespaces(key)) : '';
}

function shown(encoded: string | null, tags: readonly string[]): string {
  if (encoded === null) return '(absent)';
  const text = inspect(decodeValue(encoded), { breakLength: Infinity });
  return shorten(text, MOST_VALUE_CHARS) + tagsText(tags);
}
