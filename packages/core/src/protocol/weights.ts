import { keyOf, type Item, type Message, type Value } from './messages.ts';

const OVERHEAD_BYTES = 64;
/** Each tag is an entry in an index, at every cache and in the store. */
const TAG_BYTES = 256;

/** A cheap estimate of size on which both ends of a link agree. */
export function weightOf(message: Message): number {
  switch (message.type) {
    case 'value':
    case 'update':
      return OVERHEAD_BYTES + message.key.length + bytesOf(message);
    case 'write':
      return (
        OVERHEAD_BYTES +
        message.key.length +
        bytesOf(message.change) +
        weightOfAll(message.change.scopes) +
        8 * message.abandoned.length
      );
    case 'invalidation':
    case 'fence':
      return OVERHEAD_BYTES + (keyOf(message)?.length ?? 0) + weightOfAll(message.scopes);
    case 'page':
      return OVERHEAD_BYTES + message.key.length + weightOfAll(message.keys);
    default:
      return OVERHEAD_BYTES + (keyOf(message)?.length ?? 0);
  }
}

export function bytesOf({ value, tags }: Pick<Item, 'value' | 'tags'>): number {
  return (value?.length ?? 0) + weightOfAll(tags);
}

/** What a reply takes of its link's window. That paces the wire, where a tag is only its text. */
export function replyBytesOf({ value, tags }: Value): number {
  return tags.reduce((bytes, { length }) => bytes + length, value?.length ?? 0);
}

export function weightOfAll(texts: readonly string[] | null | undefined): number {
  if (!texts?.length) return 0;
  return texts.reduce((bytes, { length }) => bytes + TAG_BYTES + length, 0);
}
