import {
  invalidConfig,
  loadConfig,
  parseConfig,
  type ClientOptions,
  type Config,
} from '@cachetree/core';
import { amended, badOption, isMapping } from '@cachetree/core/internal';
import type { CreateCacheOptions } from './api.ts';

export type Form = 'alone' | 'shared' | 'served';

const COMMON = 'lease maxEntries maxBytes defaults serializer results';
const OPTIONS: Readonly<Record<Form, string>> = {
  alone: `store maxStoreBytes ${COMMON}`,
  shared: `store maxStoreBytes track listen advertise lead ${COMMON}`,
  served: `config track ${COMMON}`,
};
const KNOWN = [...new Set(Object.values(OPTIONS).join(' ').split(' '))];
const MISPLACED: Readonly<Record<Form, string>> = {
  alone: 'needs a store',
  shared: 'cannot be used together with store',
  served: 'cannot be used together with config, as it is for the served tree to say',
};
const DEFAULT_STORE_BYTES = '1gb';

/** Throws if the options do not fit together. Their values are checked where they are used. */
export function formOf(options: CreateCacheOptions): Form {
  // What was given is not shown, as it may be a URL with a password.
  if (!isMapping(options)) {
    throw invalidConfig({}, 'options', 'expected an object, such as { store: "postgres://..." }');
  }
  for (const name of ['store', 'config'] as const) {
    if (!(name in options) || options[name]) continue;
    const problem =
      'has no value; is a variable unset? For a cache in this process alone, leave it out';
    throw invalidConfig({}, name, problem);
  }
  const { store = 'memory', config, lead = true } = options;
  const form = store !== 'memory' ? 'shared' : config ? 'served' : 'alone';
  for (const [name, value] of Object.entries(options)) {
    if (!KNOWN.includes(name)) throw badOption('options', name, `only ${KNOWN.join(', ')}`);
    if (value === undefined || OPTIONS[form].split(' ').includes(name)) continue;
    throw invalidConfig({}, name, MISPLACED[form]);
  }
  if (typeof lead !== 'boolean') throw badOption('lead', lead, 'true or false');
  return form;
}

export async function configOf(options: CreateCacheOptions, form: Form): Promise<Config> {
  const { config: given, store, lease, maxEntries, maxBytes } = options;
  if (given) {
    const tree = typeof given === 'string' ? await loadConfig(given) : parseConfig(given);
    const own = parseConfig({
      lease: lease ?? tree.lease,
      cache: { ...tree.cache, ...defined({ maxEntries, maxBytes }) },
    });
    return amended(tree, { lease: own.lease, cache: own.cache });
  }
  const cache = { maxEntries, maxBytes };
  const usualBytes = form === 'alone' ? parseConfig({ cache }).cache.maxBytes : DEFAULT_STORE_BYTES;
  const maxStoreBytes = options.maxStoreBytes ?? usualBytes;
  return parseConfig({ store, lease, cache, maxStoreBytes, shape: { l1: 0 } });
}

export function clientOptionsOf(options: ClientOptions, form: Form): ClientOptions {
  const { defaults = {}, serializer, results = 'frozen' } = options;
  if (!isMapping(defaults)) throw badOption('defaults', defaults, 'an object');
  // A lone client shares its loads anyway, and need not ask for a turn.
  const usual = { fallback: true, exclusive: form !== 'alone' };
  return { defaults: { ...usual, ...defined(defaults) }, serializer, results };
}

function defined<T extends object>(fields: T): T {
  return Object.fromEntries(Object.entries(fields).filter(([, it]) => it !== undefined)) as T;
}
