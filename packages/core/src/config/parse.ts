import { dirname, resolve } from 'node:path';
import type { Config, KeysConfig } from './config.ts';
import { expandVariables } from './environment.ts';
import { layOut } from './layout.ts';
import { placeNodes } from './placement.ts';
import { configSchema, type Settings } from './schema.ts';
import { invalidField, validate, type Source } from './source.ts';
import { readTextFile } from './text.ts';

/**
 * Checks a configuration and fills in its defaults, or throws INVALID_CONFIG.
 * Errors name `options.file`, and paths are relative to it, or else to the working directory.
 */
export function parseConfig(input?: unknown, options: { file?: string } = {}): Config {
  return resolveConfig({ value: input, file: options.file ?? fileOf(input) }, input);
}

/** Reads a YAML or JSON file, fills in each `${NAME}` from the environment, and checks it. */
export async function loadConfig(path: string): Promise<Config> {
  // The parser is slow to load, and many programs have no file.
  const { parseYaml } = await import('./yaml.ts');
  return configOf(parseYaml(await readTextFile(path), path));
}

export function configOf(source: Source): Config {
  return resolveConfig(source, expandVariables(source, process.env));
}

function resolveConfig(source: Source, value: unknown): Config {
  const settings = validate(configSchema, source, value);
  const { transport, store, lease, cache, maxStoreBytes, delay, keys, secret, insecure } = settings;
  checkDelay(settings, source);
  const { maxEntries, maxBytes, maxAge } = cache;
  const folder = source.file ? dirname(source.file) : '.';
  const config: Config = {
    transport,
    store: resolveStore(store, folder),
    lease,
    cache: { maxEntries, maxBytes, ...(maxAge && { maxAge }) },
    ...(maxStoreBytes && maxStoreBytes < Number.MAX_SAFE_INTEGER && { maxStoreBytes }),
    ...(delay && { delay }),
    nodes: placeNodes(layOut(settings, source), settings, folder, source),
    ...(keys && { keys: resolveKeys(keys, folder) }),
    ...(secret && { secret }),
    insecure,
  };
  return Object.defineProperty(config, 'file', { value: source.file });
}

/** A link ends after half a term of silence, so a round trip must take less, with room to spare. */
function checkDelay({ delay, lease }: Settings, source: Source): void {
  if (!delay || delay.max <= lease / 5) return;
  const problem = `must be at most ${lease / 5}ms, a fifth of the lease, or links time out; shorten it, or lengthen the lease`;
  throw invalidField(source, ['delay', 'max'], problem);
}

function resolveStore(store: string, folder: string): string {
  const [, path] = /^sqlite:(?:\/\/)?(.+)/s.exec(store) ?? [];
  return path ? `sqlite:${resolve(folder, path.trim())}` : store;
}

function resolveKeys({ dir, client, admitted }: KeysConfig, folder: string): KeysConfig {
  return { dir: resolve(folder, dir), client, ...(admitted && { admitted }) };
}

/** A resolved configuration that is parsed again still names its file. */
function fileOf(input: unknown): string | undefined {
  const file = Object.getOwnPropertyDescriptor(input ?? {}, 'file');
  return typeof file?.value === 'string' && !file.enumerable ? file.value : undefined;
}
