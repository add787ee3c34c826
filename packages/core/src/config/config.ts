/** A checked configuration, with every default filled in. It is also valid input to `parseConfig`. */
export interface Config {
  readonly transport: string;
  /** `memory`, `sqlite:` and an absolute path, a `postgres://` URL, or a plugin's `name:...`. */
  readonly store: string;
  /** The lease term in milliseconds. Every timeout derives from it. */
  readonly lease: number;
  readonly cache: CacheLimits;
  /** Past this, the store's values that can be made again are evicted. */
  readonly maxStoreBytes?: number;
  /** Milliseconds added to each hop by `cachetree run` and scenarios. Nothing else heeds it. */
  readonly delay?: { readonly min: number; readonly max: number };
  /** By id, starting with `db`. A parent comes before its children, and standbys come last. */
  readonly nodes: Readonly<Record<string, NodeConfig>>;
  readonly keys?: KeysConfig;
  /** Encrypts the tcp transport. It has several entries while it is being changed. */
  readonly secret?: readonly string[];
  /** Allows listening beyond loopback without `keys` or `secret`. */
  readonly insecure: boolean;
  /** The file this came from, for error messages. Not enumerable. */
  readonly file?: string;
}

/** A limit that was given as `unlimited` is `Number.MAX_SAFE_INTEGER`, which JSON can hold. */
export interface CacheLimits {
  readonly maxEntries: number;
  readonly maxBytes: number;
  /** Milliseconds. */
  readonly maxAge?: number;
}

export interface NodeConfig {
  /** Missing only for `db` and its standbys. As a parent, `db` means whichever owns the store. */
  readonly parent?: string;
  /** Another candidate for the database role. */
  readonly standby?: boolean;
  /** Where others reach this node: `tcp://HOST:PORT`, or `ipc://` and an absolute path. */
  readonly address: string;
  /** What the node binds, where that differs from `address`. */
  readonly listen?: string;
  /** `HOST:PORT` for metrics and the health check. */
  readonly http?: string;
}

/** A folder of `NAME.key` (secret) and `NAME.pub` files. A node uses the pair named by its id. */
export interface KeysConfig {
  /** An absolute path. */
  readonly dir: string;
  /** The pair that clients and embedded caches use. */
  readonly client: string;
  /** The names whose keys may connect, besides the nodes. By default, every `.pub` in `dir`. */
  readonly admitted?: readonly string[];
}

/** The name of the plugin that opens the store. */
export function storeKindOf({ store }: Pick<Config, 'store'>): string {
  const [scheme = ''] = store.split(':', 1);
  return scheme === 'postgresql' ? 'postgres' : scheme;
}

/** A copy with other fields, which unlike a spread keeps `file`. */
export function amended(config: Config, fields: Partial<Config>): Config {
  return Object.defineProperty({ ...config, ...fields }, 'file', { value: config.file });
}
