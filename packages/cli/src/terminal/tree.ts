export interface TreeRow {
  readonly id: string;
  /** The id, after the branches that lead to it. */
  readonly label: string;
}

/** A row for each node, with children under their parent. */
export function treeRows(tree: {
  readonly nodes: Readonly<Record<string, { readonly parent?: string }>>;
}): TreeRow[] {
  const ids = Object.keys(tree.nodes);
  const below = (parent: string, indent: string): TreeRow[] =>
    ids
      .filter((id) => tree.nodes[id]?.parent === parent)
      .flatMap((id, index, { length }) => {
        const [branch, stem] = index === length - 1 ? ['└─ ', '   '] : ['├─ ', '│  '];
        return [{ id, label: indent + branch + id }, ...below(id, indent + stem)];
      });
  return [{ id: 'db', label: 'db' }, ...below('db', '')];
}
