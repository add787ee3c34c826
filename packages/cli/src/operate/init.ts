import { mkdir, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { messageOf, printable } from '@cachetree/core/internal';
import { parse } from 'yaml';
import { DEFAULT_CONFIG_FILE, type CommonFlags } from '../files/config.ts';
import { commandLine, flagWords } from '../terminal/command-line.ts';
import { UsageError } from '../terminal/exit.ts';
import { printJson } from '../terminal/output.ts';

const TEMPLATE = `\
# A cache tree: clients -> L2 caches -> L1 caches -> database role -> store.
# Every node and client reads this file. Paths are relative to it.

# How nodes talk. With zmq, each can be a process of its own.
transport: zmq

# Where items are kept: an SQLite file, or postgres://USER:\${PGPASSWORD}@HOST/DATABASE
store: sqlite:data/cachetree.db

# Past this size the store drops the oldest values that were loaded, or have a ttl or tags.
# maxStoreBytes: 10gb

# The longest that a read can be stale, and that a critical write waits for a silent cache.
lease: 2s

# The nodes are db, l1-1, l1-2, l2-1-1, l2-1-2, l2-2-1 and l2-2-2.
# With "l1: 0" there is only db. "standbys: 1" adds db-2, which takes over if db fails.
shape: { l1: 2, l2PerL1: 2, standbys: 0 }

# They take loopback ports from here up, in that order.
basePort: 7400

# What each cache may hold, or "unlimited". The least recently used item goes first.
cache: { maxEntries: 100000, maxBytes: 256mb }

# Slows each hop at random in "cachetree run". A served tree ignores it.
# delay: { min: 1ms, max: 20ms }

# Each node's /metrics and /health, on loopback ports from here up.
# httpBasePort: 9400

# Encrypts every link. Make the folder with "cachetree keygen".
# keys: keys

# Across hosts, or for an uneven tree, this replaces the shape:
# nodes:
#   db: { address: tcp://db.example:7400 }
#   db-2: { standby: true, address: tcp://db-2.example:7400 }
#   eu: { parent: db, address: tcp://eu.example:7401 }
#   eu-a: { parent: eu, address: tcp://eu-a.example:7402 }
`;

export async function init(flags: CommonFlags): Promise<void> {
  const file = flags.config ?? DEFAULT_CONFIG_FILE;
  const text = file.endsWith('.json') ? `${JSON.stringify(parse(TEMPLATE), null, 2)}\n` : TEMPLATE;
  try {
    await mkdir(dirname(file), { recursive: true });
    await writeFile(file, text, { flag: 'wx' });
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException;
    throw new UsageError(
      code === 'EEXIST' && syscall === 'open'
        ? `${file} already exists, and was left as it is; name another file with --config`
        : `cannot write ${file}: ${messageOf(error)}`,
    );
  }
  if (flags.json) return printJson({ file });
  const next = commandLine(['cachetree', 'up', ...flagWords(flags, ['config'])]);
  console.log(printable(`Wrote ${file}. Start the tree with: ${next}`));
}
