import type { HeldItem, Node } from '../runtime/node.ts';
import { decodeValue } from '../values/codec.ts';
import type { NodeSnapshot, SnapshotItem } from './api.ts';

/** One page, so that no write falls between two parts of it. */
const EVERYTHING = 2 ** 31 - 1;

export async function snapshotOf(node: Node): Promise<NodeSnapshot> {
  const status = node.status();
  if (!status) return { up: false, parent: undefined, position: 0, items: [] };
  const { items } = await node.page(undefined, EVERYTHING);
  return { up: true, parent: status.parent, position: status.position, items: items.map(decoded) };
}

function decoded({ key, value, version }: HeldItem): SnapshotItem {
  return { key, value: value === null ? undefined : decodeValue(value), version };
}
