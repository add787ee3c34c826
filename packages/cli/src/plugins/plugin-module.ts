import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { Plugin } from '@cachetree/core';
import { isMapping, messageOf } from '@cachetree/core/internal';
import { exports as exportedFiles } from 'resolve.exports';
import { UsageError } from '../terminal/exit.ts';

const NO_PLUGIN =
  'exports no plugin; export { kind: "transport", name, network } or { kind: "store", name, open }, ' +
  'a list of those, or a function that returns one';

/** The plugins that a module exports: the ready ones, then those of each function in turn. */
export async function* pluginsIn(specifier: string): AsyncGenerator<Plugin[], void> {
  const refuse = (problem: string): UsageError =>
    new UsageError(`--plugin ${specifier}: ${problem}`);
  const file = locate(specifier);
  if (!file) throw refuse(`there is no such file or package, looking from ${process.cwd()}`);
  const values = await exportsOf(file).catch((error: unknown) => {
    throw refuse(`cannot be loaded: ${messageOf(error)}`);
  });
  let failure: string | undefined;
  let hasPlugin = false;
  for (const make of [() => values, ...values.filter(isFunction)]) {
    try {
      const plugins = [await make()].flat().filter(isPlugin);
      hasPlugin ||= plugins.length > 0;
      if (plugins.length > 0) yield plugins;
    } catch (error) {
      failure ??= `its function ${make.name || 'default'}() threw: ${messageOf(error)}`;
    }
  }
  if (failure || !hasPlugin) throw refuse(failure ?? NO_PLUGIN);
}

/** The default export first. That of a CommonJS module holds all its others. */
async function exportsOf(file: string): Promise<unknown[]> {
  const { default: main, ...named } = await import(pathToFileURL(file).href);
  const members = isMapping(main) && !isPlugin(main) ? Object.values(main) : [];
  return [...new Set([main, ...members, ...Object.values(named)].flat())];
}

/** A path from the working directory, or else a package as a program there would find it. */
function locate(specifier: string): string | undefined {
  const require = createRequire(resolve('index.js'));
  const ways = [
    () => require.resolve(/^file:/.test(specifier) ? fileURLToPath(specifier) : resolve(specifier)),
    () => require.resolve(specifier),
    () => locateForImport(specifier, require.resolve.paths(specifier) ?? []),
  ];
  for (const way of ways) {
    try {
      return way();
    } catch {
      // The next way may find it.
    }
  }
  return undefined;
}

/** `require` cannot find a package that is only for `import`. */
function locateForImport(specifier: string, folders: readonly string[]): string | undefined {
  const name = specifier.split('/', specifier.startsWith('@') ? 2 : 1).join('/');
  const root = folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
  if (!root) return undefined;
  const manifest: unknown = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const [file] = exportedFiles(manifest, `.${specifier.slice(name.length)}`) ?? [];
  return file && join(root, file);
}

function isPlugin(value: unknown): value is Plugin {
  const { kind, name, network, open } = Object(value);
  const method: unknown = kind === 'transport' ? network : kind === 'store' && open;
  return typeof name === 'string' && typeof method === 'function';
}

function isFunction(value: unknown): value is () => unknown {
  return typeof value === 'function' && !/^class\b/.test(String(value));
}
