import type { Store } from '../ports/store.ts';

/** The same store, with the same optional parts, but each of its calls is made by `make`. */
export function through(store: Store, make: <T>(call: () => Promise<T>) => Promise<T>): Store {
  const { catalog } = store;
  const readOutbox = store.readOutbox?.bind(store);
  const restore = store.restore?.bind(store);
  return {
    opened: store.opened,
    log: store.log,
    restore: restore && (() => make(restore)),
    boundsBytes: store.boundsBytes,
    catalog: catalog && {
      marks: catalog.marks,
      lastMarkVersion: catalog.lastMarkVersion,
      get size() {
        return catalog.size;
      },
      list: (range) => make(() => catalog.list(range)),
      tagged: (...request) => make(() => catalog.tagged(...request)),
      oldest: (limit) => make(() => catalog.oldest(limit)),
    },
    readOutbox: readOutbox && ((limits) => make(() => readOutbox(limits))),
    confirm: (leaseMs) => make(() => store.confirm(leaseMs)),
    load: (...request) => make(() => store.load(...request)),
    commit: (group) => make(() => store.commit(group)),
    sweep: (request) => make(() => store.sweep(request)),
    scan: (...request) => make(() => store.scan(...request)),
    close: () => make(() => store.close()),
  };
}
