import { memoryStore } from '@cachetree/core/internal';

/** The memory store, with switches for the ways in which a real one misbehaves. */
export function fickleStore() {
  let contents = memoryStore();
  const plugin = {
    kind: 'store',
    name: 'memory',
    /** Every group that became durable. */
    groups: [],
    /** The rows that each load gave. */
    loads: [],
    /** While set, commits are refused for this reason. */
    refusal: undefined,
    /** The connection breaks in the next commit, `before` or `after` that is durable. */
    breaks: undefined,
    /** Another owner has the store. */
    isTaken: false,
    /** Awaited before each call, with the call's name. */
    before: undefined,
    /** If set before the store is opened: what outside transactions have committed, by id. */
    outbox: undefined,
    /** The next owner finds an empty store. */
    replace: () => void (contents = memoryStore()),
    async open(config) {
      checkOwnership();
      return wrap(await contents.open(config));
    },
    standBy: async (config, waiting) => wrap(await contents.standBy(config, waiting)),
  };

  function checkOwnership() {
    if (plugin.isTaken) throw new Error('another database role owns the store');
  }

  function wrap(store) {
    async function commit(group) {
      const { breaks, refusal } = plugin;
      plugin.breaks = undefined;
      if (refusal) return { committed: false, reason: refusal };
      if (breaks !== 'before') {
        await store.commit(group);
        plugin.groups.push(group);
        for (const id of group.drained ?? []) plugin.outbox.delete(id);
      }
      if (breaks) throw new Error('connection lost');
      return { committed: true };
    }
    const guarded =
      (name, call) =>
      async (...args) => {
        await plugin.before?.(name);
        checkOwnership();
        return call(...args);
      };
    return {
      ...store,
      // As a new durable store does, it knows that it has granted no lease.
      opened: { ...store.opened, leaseMs: store.opened.leaseMs ?? 0 },
      confirm: guarded('confirm', store.confirm),
      load: guarded('load', async (...request) => {
        const loaded = await store.load(...request);
        plugin.loads.push(loaded.rows.filter(Boolean));
        return loaded;
      }),
      commit: guarded('commit', commit),
      readOutbox:
        plugin.outbox &&
        guarded('readOutbox', ({ entries }) => ({
          entries: Array.from(plugin.outbox, ([id, tags]) => ({ id, tags })).slice(0, entries),
          isBacklog: plugin.outbox.size > entries,
        })),
    };
  }

  return plugin;
}
