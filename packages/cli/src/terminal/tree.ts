export interface TreeRow {
  readonly id: string;
  /** The id, after the branches that lead to it. */
  readonly label: string;
}

/** A row for each node, with children under their parent, and the other candidates last. */
export function treeRows(
  tree: {
    readonly nodes: Readonly<Record<string, { readonly parent?: string }>>;
  },
  owner = 'db',
): TreeRow[] {
  const ids = Object.keys(tree.nodes);
  const below = (parent: string, indent: string): TreeRow[] =>
    ids
      .filter((id) => tree.nodes[id]?.parent === parent)
      .flatMap((id, index, { length }) => {
        const [branch, stem] = index === length - 1 ? ['└─ ', '   '] : ['├─ ', '│  '];
        return [{ id, label: indent + branch + id }, ...below(id, indent + stem)];
      });
  const root = (id: string): TreeRow => ({ id, label: id });
  const others = ids.filter((id) => id !== owner && !tree.nodes[id]?.parent);
  return [root(owner), ...below('db', ''), ...others.map(root)];
}
