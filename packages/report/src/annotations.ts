import type { CommitLine, FaultLine, TransactionLine } from '@cachetree/checker';
import type { Ballot } from './ballots.ts';
import type { NoticeEvent, Recording } from './collector.ts';
import type { History } from './history.ts';
import { append, type Mark, type Span } from './model.ts';
import { duration } from './numbers.ts';
import { brief, coversText, subjectOf, tagsText, valueText } from './text.ts';

const FAULT_WORDS = new Map([
  ['crash', 'down'],
  ['pause', 'paused'],
  ['skew', 'clock skewed'],
  ['stall', 'stalled'],
  ['drop', 'message dropped'],
  ['delay', 'message delayed'],
]);

export function faultSpan({ kind, nodes, at, until, by }: FaultLine, endOfRun: number): Span {
  const step = by === undefined ? '' : ` ${by < 0 ? 'back' : 'forward'} ${duration(Math.abs(by))}`;
  const words = kind === 'clock' ? `clock steps${step}` : (FAULT_WORDS.get(kind) ?? brief(kind));
  const [from, to] = [at, until ?? (kind === 'drop' || kind === 'clock' ? at : endOfRun)];
  const names = brief(nodes.join(' – '));
  if (nodes.length === 2 && kind !== 'crash' && kind !== 'clock') {
    return { kind: 'link', lanes: nodes, from, to, text: `${names} ${words}` };
  }
  return {
    kind: kind === 'crash' ? kind : 'node',
    lanes: nodes,
    from,
    to,
    text: `${names} ${words}`,
  };
}

export function commitMark(commit: CommitLine): Mark {
  const { version, at = 0, id, covers, restoredTo, node: lane = 'db' } = commit;
  if (restoredTo !== undefined) {
    const text = `store back at v${restoredTo}, jumps to v${version}${covers ? `: ${coversText(covers)} invalidated` : ''}`;
    return { kind: 'invalidation', lane, at, text, version };
  }
  const text = `commit v${version}: ${changeText(commit)}`;
  return {
    kind: covers ? 'invalidation' : 'commit',
    lane,
    at,
    text,
    key: subjectOf(commit),
    op: id,
    version,
  };
}

function changeText({ key, value, tags, covers, drained, expired, evicted }: CommitLine): string {
  if (covers && Object.keys(covers).length === 0) return 'sync';
  if (covers) return `${coversText(covers)} invalidated${drained ? ' from the outbox' : ''}`;
  if (value !== undefined) return `${brief(key)} = ${valueText(value)}${tagsText(tags)}`;
  return `${brief(key)} ${expired ? 'expired' : evicted ? 'evicted' : 'deleted'}`;
}

export function transactionMark({ tags, end }: TransactionLine): Mark {
  const key = coversText({ tags });
  return { kind: 'sql', lane: 'db', at: end, text: `SQL invalidates ${key}`, key };
}

/** A span for each stretch in which a node had a fence up. */
export function fenceSpans(
  ballots: readonly Ballot[],
  recording: Recording,
  history: History,
  opOfWrite: ReadonlyMap<string | undefined, string>,
): Span[] {
  // A node forgets its fences when it crashes, and is told them afresh when it attaches.
  const resets = new Map<string | undefined, number[]>();
  for (const { kind, nodes, at } of history.faults)
    if (kind === 'crash') append(resets, nodes[0], at);
  for (const { type, to, received } of recording.flights) {
    if (type === 'attached' && received) append(resets, to, received.at);
  }
  for (const { type, node, at } of recording.notices) {
    if (type === 'store-error') append(resets, node, at);
  }
  const commits = new Map(history.commits.map((commit) => [commit.id, commit]));

  return ballots.flatMap(({ key: ownKey, subject: key, write, flights }) => {
    const op = opOfWrite.get(write);
    const raised: [node: string, at: number][] = [];
    const lifted = new Map<string, number[]>();
    for (const { type, from, to, sent, received } of flights) {
      if (type === 'fence' || type === 'attached') {
        if (history.candidates.has(from) && raised.length === 0) raised.push([from, sent.at]);
        if (received) raised.push([to, received.at]);
      } else if (type !== 'ack') {
        append(lifted, from, sent.at);
        if (received) append(lifted, to, received.at);
      }
    }
    const commit = op === undefined ? undefined : commits.get(op);
    if (commit?.at !== undefined) append(lifted, commit.node ?? 'db', commit.at);
    return raised.map(([node, from]): Span => {
      const ends = [
        ...(lifted.get(node) ?? []),
        ...(resets.get(node) ?? []).filter((at) => at > from),
        recording.gaps.find((gap) => gap.from >= from)?.from ?? Math.max(history.to, from),
      ];
      const to = ends.reduce((first, at) => (at >= from ? Math.min(first, at) : first), Infinity);
      return {
        kind: 'fence',
        lanes: [node],
        from,
        to,
        text: `fence on ${ownKey ? brief(key) : key}`,
        key,
        op,
        isOnScopes: ownKey === '',
      };
    });
  });
}

/** What the nodes noticed, and for each lease that ran out the silence that led up to it. */
export function noticed(
  notices: readonly NoticeEvent[],
  fences: readonly Span[],
): { marks: Mark[]; spans: Span[] } {
  const marks: Mark[] = [];
  const spans: Span[] = [];
  const hasAttached = new Set<string>();
  let owner = 'db';
  const waitedOut = new Map<Span, string[]>();

  for (const notice of notices) {
    const { node: lane, at } = notice;
    if (notice.type === 'timeout' && (notice.of === 'fence' || notice.of === 'abort')) {
      const { peer = '' } = notice;
      const fence = fences.find((span) => {
        // A fence on tags has no key of its own.
        const isUp =
          (notice.key ? span.key === notice.key : span.isOnScopes) &&
          span.lanes[0] === lane &&
          span.from <= at &&
          at <= span.to;
        return isUp && !waitedOut.get(span)?.includes(peer);
      });
      const [op, key] = [fence?.op, fence?.key ?? notice.key];
      if (notice.of === 'abort') {
        marks.push({ kind: 'timeout', lane, at, key, op, text: 'aborts rather than wait' });
        continue;
      }
      marks.push({ kind: 'lease', lane, peer, at, key, op, text: `${peer}’s lease runs out` });
      if (!fence) continue;
      append(waitedOut, fence, peer);
      const text = `${peer} silent: ${lane} waits`;
      spans.push({ kind: 'silence', lanes: [lane, peer], from: fence.from, to: at, key, op, text });
    } else if (notice.type === 'epoch') {
      const text = `takes over from ${owner} at v${notice.position}`;
      if (lane !== owner) marks.push({ kind: 'link', lane, at, text });
      owner = lane;
    } else if (notice.type === 'attach' && !hasAttached.has(lane)) {
      hasAttached.add(lane);
    } else {
      const words = wordsFor(notice);
      if (words) marks.push({ lane, at, ...words });
    }
  }
  return { marks, spans };
}

function wordsFor(notice: NoticeEvent): Pick<Mark, 'kind' | 'text' | 'key' | 'peer'> | undefined {
  switch (notice.type) {
    case 'attach':
      return { kind: 'link', peer: notice.peer, text: `attaches to ${notice.peer}` };
    case 'link-end':
      if (notice.reason === 'left') return undefined;
      return {
        kind: 'link',
        peer: notice.peer,
        text: `ends link to ${notice.peer} (${notice.reason})`,
      };
    case 'timeout':
      if (notice.of !== 'call') return undefined;
      return { kind: 'timeout', text: 'call times out', key: notice.key };
    case 'standby':
      return { kind: 'link', text: 'stands by' };
    case 'retry':
      return { kind: 'link', text: 'answers a retry from its record', key: notice.key };
    case 'store-error':
      return { kind: 'timeout', text: `store error: ${brief(notice.reason)}` };
    default:
      return undefined;
  }
}
