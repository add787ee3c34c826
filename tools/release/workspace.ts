import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const CHECKOUT = fileURLToPath(new URL('../..', import.meta.url));

export interface Manifest {
  readonly name: string;
  readonly version: string;
  readonly engines?: Record<string, string>;
  readonly exports?: Record<string, unknown>;
  readonly publishConfig?: Record<string, string>;
  readonly dependencies?: Record<string, string>;
  readonly optionalDependencies?: Record<string, string>;
  readonly peerDependencies?: Record<string, string>;
}

export function manifestIn(folder: string): Manifest {
  return JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) as Manifest;
}

/** The folders of the packages that are published. */
export function packageFolders(root = CHECKOUT): string[] {
  return readdirSync(join(root, 'packages')).map((name) => join(root, 'packages', name));
}

/** Everything that a user can import, such as `@cachetree/core/conformance`. */
export function entryPoints(root = CHECKOUT): string[] {
  return packageFolders(root)
    .map(manifestIn)
    .flatMap(({ name, exports = {} }) => Object.keys(exports).map((path) => name + path.slice(1)))
    .filter((entry) => !entry.endsWith('.json'));
}

/** A development tool of the checkout. */
export function tool(name: string): string {
  return join(CHECKOUT, 'node_modules/.bin', name);
}
