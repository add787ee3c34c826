import type { Node } from '../runtime/node.ts';
import type { HeldItem } from '../runtime/page.ts';
import { AS_TEXT, decodeValue } from '../values/codec.ts';
import type { NodeSnapshot, SnapshotItem } from './api.ts';

export async function snapshotOf(node: Node): Promise<NodeSnapshot> {
  const status = node.status();
  const empty = { parent: undefined, position: 0, items: [] };
  // A deposed owner runs on until it next calls its store.
  const items = status && (await node.everything().catch(() => undefined));
  if (!items)
    return node.isStandingBy ? { up: true, standby: true, ...empty } : { up: false, ...empty };
  return { up: true, parent: status.parent, position: status.position, items: items.map(decoded) };
}

function decoded({ key, value, version }: HeldItem): SnapshotItem {
  return { key, value: value === null ? undefined : decodeValue(value, AS_TEXT), version };
}
