// These read the builds, which `npm run test:long` makes first.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { join } from 'node:path';
import ts from 'typescript';
import { describe, expect, it } from 'vitest';
import { CHECKOUT, entryPoints, manifestIn, packageFolders } from '../release/workspace.ts';

/** A name here is released for ever. Adding one is a decision, and removing one breaks users. */
const PUBLIC: Record<string, string[]> = {
  '@cachetree/checker': ['HistoryError', 'audit', 'checkLinearizable', 'readHistory'],
  '@cachetree/cli': ['main'],
  '@cachetree/core': [
    'CachetreeError',
    'connect',
    'invalidConfig',
    'loadConfig',
    'parseConfig',
    'startTree',
    'systemClock',
  ],
  '@cachetree/core/conformance': ['storeConformance', 'transportConformance'],
  '@cachetree/store-postgres': ['postgres'],
  '@cachetree/store-sqlite': ['sqlite'],
  '@cachetree/transport-memory': ['delayed', 'memory', 'virtualClock'],
  '@cachetree/transport-tcp': ['tcp'],
  '@cachetree/transport-zmq': ['writeKeyPair', 'zmq'],
  cachetree: ['CachetreeError', 'createCache'],
  'cachetree/keyv': ['KeyvCachetree', 'createKeyv'],
  'cachetree/next': ['createCacheHandler', 'createUseCacheHandler'],
};

/** Runs a function's body in plain Node.js, where `forms(name)` is `[imported, required]`. */
function inNode(body: string) {
  const program = `
    const forms = async (name) => [await import(name), require(name)];
    (async () => { ${body} })().then((result) => console.log(JSON.stringify(result)));`;
  const args = ['--input-type=commonjs', '--eval', program];
  return JSON.parse(execFileSync(process.execPath, args, { cwd: CHECKOUT, encoding: 'utf8' }));
}

/** `ts.preProcessFile` only scans, and loses its way after a quote in a regular expression. */
function importsIn(file: string, text: string) {
  const names = [];
  (function visit(node) {
    const isCall =
      ts.isCallExpression(node) && /^(import|require)$/.test(node.expression.getText());
    const name = isCall ? node.arguments[0] : (node.moduleSpecifier ?? node.argument?.literal);
    if (name && ts.isStringLiteralLike(name)) names.push(name.text);
    ts.forEachChild(node, visit);
  })(ts.createSourceFile(file, text, ts.ScriptTarget.Latest, true));
  return names;
}

function importedBy(folder: string) {
  const names = readdirSync(join(folder, 'dist'), { recursive: true, encoding: 'utf8' })
    .filter((file) => /\.c?[jt]s$/.test(file))
    .flatMap((file) => importsIn(file, readFileSync(join(folder, 'dist', file), 'utf8')))
    .filter((name) => !name.startsWith('.') && !isBuiltin(name))
    .map((name) => name.split('/', name.startsWith('@') ? 2 : 1).join('/'));
  return [...new Set(names)].sort();
}

describe('both module forms', () => {
  it.each(entryPoints().filter((entry) => !entry.endsWith('/internal')))(
    '%s exports its public names and no others',
    (entry) => {
      const names = inNode(`return (await forms('${entry}')).map((it) => Object.keys(it).sort());`);
      expect(names).toEqual([PUBLIC[entry], PUBLIC[entry]]);
    },
  );

  it.each([
    ['CachetreeError', '@cachetree/core'],
    ['HistoryError', '@cachetree/checker'],
  ])("recognise each other's %s, and no other error", (name, entry) => {
    const verdicts = inNode(`
      const [Esm, Cjs] = (await forms('${entry}')).map((it) => it.${name});
      class Special extends Esm {}
      return {
        twoCopies: Esm !== Cjs,
        recognised: [new Esm() instanceof Cjs, new Cjs() instanceof Esm, new Special() instanceof Cjs, new Special() instanceof Special],
        mistaken: [new Error() instanceof Esm, null instanceof Cjs, new Esm() instanceof Special],
      };`);
    expect(verdicts).toEqual({
      twoCopies: true,
      recognised: [true, true, true, true],
      mistaken: [false, false, false],
    });
  });

  it("share classes between core's entry points", () => {
    const shared = inNode(`
      const internals = await forms('@cachetree/core/internal');
      return (await forms('@cachetree/core')).map((core, form) => {
        try {
          internals[form].storedKey(1);
        } catch (error) {
          return error.constructor === core.CachetreeError;
        }
      });`);
    expect(shared).toEqual([true, true]);
  });

  it.each([0, 1])('work together: core in form %i, its plugin in the other', (form) => {
    const value = inNode(`
      const { parseConfig, startTree } = (await forms('@cachetree/core'))[${form}];
      const { memory } = (await forms('@cachetree/transport-memory'))[${1 - form}];
      const tree = await startTree(parseConfig({}), { plugins: [memory()] });
      const cache = await tree.connect();
      await cache.set('price', 42, { timeout: '1 min' });
      const value = await cache.get('price', { timeout: '1 min' });
      await cache.close();
      await tree.close();
      return value;`);
    expect(value).toBe(42);
  });
});

describe.each(packageFolders().map((folder) => ({ folder, ...manifestIn(folder) })))(
  '$name',
  ({ folder, dependencies, optionalDependencies, peerDependencies }) => {
    it('declares exactly what its build imports', () => {
      const declared = Object.keys({
        ...dependencies,
        ...optionalDependencies,
        ...peerDependencies,
      });
      expect(declared.sort()).toEqual(importedBy(folder));
    });

    it("carries the repository's licence", () => {
      const licence = (root: string) => readFileSync(join(root, 'LICENSE'), 'utf8');
      expect(licence(folder)).toBe(licence(CHECKOUT));
    });
  },
);

describe('the root manifest, which an install by git URL gets', () => {
  const root = manifestIn(CHECKOUT);
  const published = manifestIn(join(CHECKOUT, 'packages/cachetree'));

  it("has the cachetree package's dependencies, and its optional peers too", () => {
    const { dependencies, peerDependencies } = published;
    const { keyv, ...native } = peerDependencies!;
    expect({ ...root.dependencies, ...root.optionalDependencies }).toEqual({
      ...dependencies,
      ...native,
    });
    // An application brings its own Keyv, or has no use for one.
    expect(root).toMatchObject({
      peerDependencies: { keyv },
      peerDependenciesMeta: { keyv: { optional: true } },
    });
  });

  it('exports what that package does', () => {
    const moved = JSON.stringify(published.exports).replaceAll(
      './dist',
      './packages/cachetree/dist',
    );
    expect(root.exports).toEqual(JSON.parse(moved));
  });
});

it('the cachetree package asks for the same versions as the packages whose code it carries', () => {
  const { dependencies, peerDependencies } = manifestIn(join(CHECKOUT, 'packages/cachetree'));
  const carried = packageFolders()
    .map(manifestIn)
    .filter(({ name }) => name !== 'cachetree')
    .flatMap((it) => Object.entries({ ...it.dependencies, ...it.optionalDependencies }))
    .filter(([name]) => !name.startsWith('@cachetree/') && name !== 'yaml');
  const own = Object.entries({ ...dependencies, ...peerDependencies }).filter(
    ([name]) => name !== 'keyv',
  );
  expect(new Set(own.map(String))).toEqual(new Set(carried.map(String)));
});
