import type { Cache, MessageType, StorePlugin, WriteOptions } from '@cachetree/core';
import { listKeys } from '../../src/harness/namespaces.ts';
import type { Stage } from '../../src/harness/stage.ts';
import { OPERATIONS, ROUTES, type Point } from './points.ts';

export const KEY = 'price';
export const TAG = 'prices';
const UNDELETABLE = 'undeletable';

/** What a staging may use. The bystander is a client in the same branch as the crash. */
export interface Props {
  readonly point: Point;
  readonly stage: Stage;
  readonly bystander: Cache;
  read(key: string, critical?: boolean): Promise<unknown>;
  write(key: string, options?: WriteOptions): Promise<unknown>;
  invalidate(tag: string): Promise<unknown>;
  load(key: string, exclusive?: boolean): Promise<unknown>;
}

type Staging = (props: Props) => unknown;

/** The link that the point's message travels, as its child and its parent. */
function linkOf({ message, place, moment }: Point) {
  const isChild = ROUTES[message].goesUp === (moment.when === 'sending');
  return isChild
    ? { child: place.node, parent: place.parent }
    : { child: place.child, parent: place.node };
}

const nothing: Staging = () => undefined;

/** The child sees a gap, detaches and attaches again. */
const gapAtChild: Staging = ({ point, stage }) => {
  const { child, parent } = linkOf(point);
  stage.tree.faults.drop({ node: child, from: parent, message: 'grant' });
};

const gapAtParent: Staging = ({ point, stage }) => {
  const { child, parent } = linkOf(point);
  stage.tree.faults.drop({ node: parent, from: child, message: 'renew' });
};

const fallBackAndGoHome: Staging = ({ point, stage }) => {
  const { child, parent } = linkOf(point);
  stage.tree.faults.cut(child, parent, { duration: 0.6 * stage.config.lease });
};

// Where the call under test sends the message itself, nobody else has to.
const someoneReads: Staging = ({ point, read }) =>
  (OPERATIONS[point.operation].writes || !point.place.isOnPath) && read(KEY, true);
const someoneWrites: Staging = ({ point, write }) =>
  (!OPERATIONS[point.operation].writes || !point.place.isOnPath) && write(KEY);
const someoneFences: Staging = ({ point, write }) =>
  !['CRITWRITE', 'CRITINVALIDATE'].includes(point.operation) && write(KEY, { critical: true });

const someoneLists: Staging = ({ bystander }) => listKeys(bystander);

const someoneClaims: Staging = ({ load }) => load('claimed', true);

const watch = ({ bystander }: Props) => bystander.watch(KEY).subscribe();

/** What it takes, besides the call under test, to make each message flow. */
export const STAGINGS: Record<MessageType, Staging> = {
  renew: nothing,
  grant: nothing,
  attach: gapAtChild,
  attached: gapAtChild,
  detach: gapAtChild,
  end: gapAtParent,
  probe: fallBackAndGoHome,
  ready: fallBackAndGoHome,
  read: someoneReads,
  value: someoneReads,
  write: someoneWrites,
  written: someoneWrites,
  update(props) {
    // An L2 passes an update on only to a client that watches the key.
    watch(props);
    return OPERATIONS[props.point.operation].writes || props.write(KEY);
  },
  invalidation(props) {
    watch(props);
    return props.write(KEY, { tags: [TAG] }).then(() => props.invalidate(TAG));
  },
  query: someoneLists,
  page: someoneLists,
  claim: someoneClaims,
  turn: someoneClaims,
  fence: someoneFences,
  ack: someoneFences,
  lift({ stage, write }) {
    stage.tree.faults.pause('l2-2-2', { duration: 0.75 * stage.config.lease });
    return write(KEY, { critical: true, onSilence: 'abort' });
  },
  watch,
  unwatch: (props) => watch(props).unsubscribe(),
  resync(props) {
    const { node, parent } = props.point.place;
    watch(props);
    props.stage.tree.faults.drop({ node, from: parent, message: 'grant' });
  },
  async refused({ read, write }) {
    // The read's refusal ends this. It takes another try if the deletion shared a write's commit.
    for (let tries = 0; tries < 5; tries++) {
      await write(UNDELETABLE, { ttl: 1 });
      await read(UNDELETABLE, true);
    }
  },
};

/** A read of an expired key is refused when the store cannot commit the key's deletion. */
export function refusingExpiry(plugin: StorePlugin, isRefusing: () => boolean): StorePlugin {
  return {
    ...plugin,
    async open(config) {
      const store = await plugin.open(config);
      const commit = store.commit.bind(store);
      store.commit = (group) =>
        isRefusing() &&
        group.rows.length > 0 &&
        group.rows.every(({ key, value }) => key === UNDELETABLE && value === null)
          ? Promise.resolve({ committed: false, reason: 'the disk is full' })
          : commit(group);
      return store;
    },
  };
}
