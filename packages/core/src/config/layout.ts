import { listOf } from './printable.ts';
import { MAX_NODES, MAX_STANDBYS, type NodeSettings, type Settings } from './schema.ts';
import { invalidField, type Source } from './source.ts';

export type Layout = ReadonlyMap<string, NodeSettings>;

const MAX_CACHE_LEVELS = 2;

/** The tree's nodes by level: `db`, then the L1s, the L2s and the standbys. */
export function layOut({ shape, nodes }: Settings, source: Source): Layout {
  if (!nodes) return fromShape(shape ?? {}, source);
  if (shape) throw invalidField(source, ['shape'], 'give either shape or nodes, not both');
  checkIds(nodes, source);
  checkParents(nodes, source);
  return new Map(
    [...nodes]
      .map((entry) => ({ entry, rank: rankOf(entry[0], nodes, source) }))
      .sort((a, b) => a.rank - b.rank)
      .map(({ entry }) => entry),
  );
}

function fromShape(
  { l1 = 2, l2PerL1 = 2, standbys = 0 }: NonNullable<Settings['shape']>,
  source: Source,
): Layout {
  checkCount(1 + l1 + l1 * l2PerL1 + standbys, 'shape', source);
  const nodes = new Map<string, NodeSettings>([['db', {}]]);
  for (let i = 1; i <= l1; i++) nodes.set(`l1-${i}`, { parent: 'db' });
  for (let i = 1; i <= l1; i++) {
    for (let j = 1; j <= l2PerL1; j++) nodes.set(`l2-${i}-${j}`, { parent: `l1-${i}` });
  }
  for (let i = 1; i <= standbys; i++) nodes.set(`db-${i + 1}`, { standby: true });
  return nodes;
}

function checkCount(count: number, field: string, source: Source): void {
  if (count <= MAX_NODES) return;
  throw invalidField(source, [field], `makes ${count} nodes; at most ${MAX_NODES} are allowed`);
}

function checkIds(nodes: Layout, source: Source): void {
  checkCount(nodes.size, 'nodes', source);
  if (!nodes.has('db')) throw invalidField(source, ['nodes'], 'must include db, the root');
  if ([...nodes.values()].filter(({ standby }) => standby).length > MAX_STANDBYS) {
    throw invalidField(source, ['nodes'], `at most ${MAX_STANDBYS} standbys are allowed`);
  }
  const idsByLowerCase = new Map<string, string>();
  for (const id of nodes.keys()) {
    const twin = idsByLowerCase.get(id.toLowerCase());
    if (twin) {
      const problem = `differs from ${twin} only by case; ids name files, so they must differ by more`;
      throw invalidField(source, ['nodes', id], problem);
    }
    idsByLowerCase.set(id.toLowerCase(), id);
  }
}

function checkParents(nodes: Layout, source: Source): void {
  for (const [id, { parent, standby }] of nodes) {
    const refuse = (problem: string): Error =>
      invalidField(source, ['nodes', id, 'parent'], problem);
    if (id === 'db') {
      if (parent) throw refuse('db is the root, and must have no parent');
      if (standby) {
        const problem = 'db is a candidate already; only the others are marked as standbys';
        throw invalidField(source, ['nodes', id, 'standby'], problem);
      }
    } else if (standby) {
      if (parent) throw refuse('a standby takes the place of db, and must have no parent');
    } else if (!parent) {
      throw refuse('is missing; every node but db must name its parent, or be a standby');
    } else if (nodes.get(parent)?.standby) {
      throw refuse(`${parent} is a standby; name db, which means whichever owns the store`);
    } else if (!nodes.has(parent)) {
      const others = [...nodes.keys()].filter((other) => other !== id);
      throw refuse(`${parent} does not exist; the other nodes are ${listOf(others)}`);
    }
  }
}

function rankOf(id: string, nodes: Layout, source: Source): number {
  return nodes.get(id)?.standby ? MAX_CACHE_LEVELS + 1 : depthOf(id, nodes, source);
}

function depthOf(id: string, nodes: Layout, source: Source): number {
  const lineage = new Set<string>();
  const refuse = (problem: string, chain: string[]): Error =>
    invalidField(
      source,
      ['nodes', id, 'parent'],
      `${problem} (${listOf(chain, ' -> ')}); a parent must be db or a child of db`,
    );
  for (let next: string | undefined = id; next; next = nodes.get(next)?.parent) {
    if (lineage.has(next)) throw refuse('the parents form a cycle', [...lineage, next]);
    lineage.add(next);
  }
  const depth = lineage.size - 1;
  if (depth <= MAX_CACHE_LEVELS) return depth;
  throw refuse('the tree is deeper than two cache levels', [...lineage]);
}
