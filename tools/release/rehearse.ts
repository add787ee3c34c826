// Releases a temporary copy of the checkout to a registry on loopback, and uses it as a user would.
import assert from 'node:assert/strict';
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { freePorts } from '@cachetree/core/internal';
import { PostgresServer } from '../durability/rigs.ts';
import { bumpVersion, copyCheckout, publish } from './publish.ts';
import { scopeTo, startRegistry } from './registry.ts';
import { endAllCommands, Shell } from './shell.ts';
import { packSqliteBinary, prebuildsIn } from './sqlite-binary.ts';
import { Tally } from './tally.ts';
import { CACHETREE, tryCommandLine, trySqlite } from './try-command-line.ts';
import { KEYV_5, KEYV_6, tryKeyv } from './try-keyv.ts';
import { inspectTarball, tryLibrary } from './try-library.ts';
import { copyNestExample, tryNest } from './try-nestjs.ts';
import { copyNextExample, tryNext } from './try-next.ts';
import { runService, tryOnePackage, tryWithoutNativeModules } from './try-one-package.ts';
import { copyJestProject, EVERY_PLUGIN, tryBundles, tryJest } from './try-tooling.ts';
import { floorsOf, installNode, type NodeRelease } from './versions.ts';
import { manifestIn, packageFolders } from './workspace.ts';

const NEWEST_NODE = '24.21.0';
const LIBRARY = ['core/', 'checker/', 'transport-', 'store-', 'cachetree/'];
/** Vitest's arguments. SQLite has another driver there, so its long tests are run too. */
const TESTS_ON_NEWEST_NODE = {
  "the library's tests": ['--project=quick*', 'e2e/', ...LIBRARY.map((it) => `packages/${it}`)],
  "SQLite's long tests": ['--project=long', 'packages/store-sqlite/', 'cachetree/test/shared'],
};

const PARTS: Record<string, () => Promise<void>> = {
  alone: onePackageAlone,
  registry: fromRegistry,
  git: fromGit,
  bundles: inBundles,
  jest: underJest,
  nestjs: inNest,
  nextjs: inNext,
  floors: onFloors,
  'node-24': onNewestNode,
};

const chosen = process.argv.slice(2);
if (!chosen.every((part) => Object.hasOwn(PARTS, part))) {
  console.error(`error: the parts of the rehearsal are ${Object.keys(PARTS).join(', ')}`);
  process.exit(2);
}

const scratch = mkdtempSync(join(tmpdir(), 'cachetree-rehearsal-'));
const tally = new Tally();
const registry = `http://127.0.0.1:${await freePorts(1)}/`;
const copy = emptyFolder('copy');
const source = copy.folder;
let postgres: PostgresServer | undefined;
/** Installed as a file: by its name, npm would ask the registry that has its dependencies. */
let onePackage = '';

function emptyFolder(name: string): Shell {
  const folder = join(scratch, name);
  mkdirSync(folder);
  return new Shell(folder, prebuildsIn(join(scratch, 'prebuilds')));
}

/** The manifest keeps npm from taking a folder above this one for the project. */
function emptyProject(name: string, fields = {}): Shell {
  const shell = emptyFolder(name);
  writeFileSync(join(shell.folder, 'package.json'), JSON.stringify({ private: true, ...fields }));
  return shell;
}

async function rehearse(): Promise<void> {
  await packSqliteBinary(emptyFolder('prebuilds'));

  const released =
    (await tally.check('verdaccio starts', () =>
      startRegistry(emptyFolder('registry'), registry),
    )) &&
    (await tally.check('the checkout is copied', () => copyCheckout(copy))) &&
    (await tally.check('nx release versions every package', () => bumpVersion(copy))) &&
    (await tally.check('nx release publishes', () => publish(copy, registry))) &&
    (await tally.check('the registry serves cachetree', async () => {
      onePackage = await fetchTarball(emptyProject('tarball'), 'cachetree');
    }));
  if (!released) return;

  for (const [name, part] of Object.entries(PARTS)) {
    if (chosen.length > 0 && !chosen.includes(name)) continue;
    console.log(`\n${name}`);
    await part();
  }
}

function scopedNames(): string[] {
  const names = packageFolders(source).map((folder) => manifestIn(folder).name);
  return names.filter((name) => name !== 'cachetree');
}

/** What the registry serves, not the folder that it was made from. */
async function fetchTarball(user: Shell, name: string): Promise<string> {
  const file = await user.run('npm', 'pack', '--silent', `--registry=${registry}`, name);
  return join(user.folder, file.trim());
}

function install(user: Shell, packages = [...scopedNames(), onePackage, KEYV_5]): Promise<boolean> {
  user.write('.npmrc', scopeTo(registry));
  return tally.check('npm install from the registry, without scripts', () =>
    user.run('npm', 'install', '--ignore-scripts', '@types/node@20', ...packages),
  );
}

async function installWithSqlite(user: Shell): Promise<boolean> {
  return (await install(user)) && buildSqlite(user);
}

function buildSqlite(user: Shell): Promise<boolean> {
  // Where it has to compile, optimising would take minutes.
  return tally.check('npm rebuild better-sqlite3', () =>
    user.with({ CFLAGS: '-O0', CXXFLAGS: '-O0' }).run('npm', 'rebuild', 'better-sqlite3'),
  );
}

async function newDatabase(): Promise<string> {
  postgres ??= await PostgresServer.create();
  return postgres.createDatabase();
}

/** Gives an application free ports and an empty database. */
async function withServices(user: Shell): Promise<Shell> {
  return user.with({ STORE_URL: await newDatabase(), BASE_PORT: `${await freePorts(7)}` });
}

async function fromRegistry(): Promise<void> {
  const user = emptyProject('from-registry');
  if (!(await install(user))) return;
  for (const name of [...scopedNames(), 'cachetree']) {
    await tally.check(`files, publint and attw of ${name}`, async () =>
      inspectTarball(user, await fetchTarball(user, name)),
    );
  }
  await tryLibrary(tally, user, source);
  // Two packages have the command, and the part "alone" tries the other.
  await tally.check('npm uninstall cachetree leaves the command of @cachetree/cli', async () => {
    await user.run('npm', 'uninstall', '--ignore-scripts', 'cachetree');
    await user.run('npm', 'rebuild', '--ignore-scripts', '@cachetree/cli');
    assert.match(realpathSync(join(user.folder, CACHETREE)), /@cachetree.cli/);
  });
  await trySqlite(tally, user); // First, because `--processes` needs the binary that it installs.
  await tryCommandLine(tally, user, source);
}

async function onePackageAlone(): Promise<void> {
  const user = emptyProject('alone');
  if (!(await install(user, [onePackage]))) return;
  await tryWithoutNativeModules(tally, user, source);
  await tryOnePackage(tally, user, emptyFolder('alone-bundles'), newDatabase);
  if (await install(user, [KEYV_5])) await tryKeyv(tally, user, KEYV_5, newDatabase);
}

async function fromGit(): Promise<void> {
  const user = emptyProject('from-git');
  const installed = await tally.check('npm install by git URL', () =>
    user.run('npm', 'install', '@types/node@20', KEYV_5, `git+${pathToFileURL(source).href}`),
  );
  if (!installed) return;
  await tryCommandLine(tally, user, source);
  await tryOnePackage(tally, user, emptyFolder('git-bundles'), newDatabase);
  await tryKeyv(tally, user, KEYV_5, newDatabase);
}

async function inBundles(): Promise<void> {
  const user = emptyProject('bundled');
  if (!(await installWithSqlite(user))) return;
  await tryBundles(tally, user, await withServices(emptyFolder('bundles')));
}

async function underJest(): Promise<void> {
  const user = emptyFolder('jest');
  copyJestProject(user);
  if (await installWithSqlite(user)) await tryJest(tally, await withServices(user));
}

async function inNest(): Promise<void> {
  const user = emptyFolder('nestjs');
  copyNestExample(user, source);
  if (!(await install(user, [onePackage]))) return;
  await tryNest(tally, user.with({ DATABASE_URL: await newDatabase() }));
}

async function inNext(): Promise<void> {
  const user = emptyFolder('nextjs');
  copyNextExample(user, source);
  if (await install(user, [onePackage])) await tryNext(tally, user);
}

async function onFloors(): Promise<void> {
  const { node = '', ...overrides } = floorsOf(source);
  const project = emptyProject('floors', { overrides });
  const oldest = await nodeRelease(node);
  if (!oldest || !(await installWithSqlite(project))) return;
  await tally.check('every dependency is at its floor', () => {
    for (const [name, floor] of Object.entries(overrides)) {
      assert.equal(manifestIn(join(project.folder, 'node_modules', name)).version, floor, name);
    }
  });

  const user = await withServices(project.with(oldest.running));
  await tryLibrary(tally, user, source);
  await tally.check('every plugin works', async () => {
    writeFileSync(join(user.folder, 'every-plugin.mjs'), EVERY_PLUGIN);
    assert.equal(await user.run('node', 'every-plugin.mjs'), 'done\n');
  });
  await tally.check('createCache works', async () => {
    for (const store of [await newDatabase(), 'sqlite:service.db']) await runService(user, store);
  });
  await tryCommandLine(tally, user, source);
}

async function onNewestNode(): Promise<void> {
  const newest = await nodeRelease(NEWEST_NODE);
  if (!newest) return;
  const user = emptyProject('keyv-6').with(newest.running);
  if (await install(user, [onePackage, KEYV_6])) await tryKeyv(tally, user, KEYV_6, newDatabase);
  const tester = copy
    .with({ ...newest.running, NO_COLOR: '1', CACHETREE_REQUIRE_ALL: '1' })
    .with({ CACHETREE_OTHER_NODE: process.execPath });
  for (const [name, args] of Object.entries(TESTS_ON_NEWEST_NODE)) {
    await tally.check(`${name} pass on Node.js ${NEWEST_NODE}`, async () => {
      const output = await tester.run('node_modules/.bin/vitest', 'run', ...args);
      console.log(/^ +Tests .*/m.exec(output)?.[0]);
    });
  }
}

async function nodeRelease(version: string): Promise<NodeRelease | undefined> {
  let release: NodeRelease | undefined;
  await tally.check(`Node.js ${version} is installed`, async () => {
    release = await installNode(emptyFolder(`node-${version}`), version);
  });
  return release;
}

process.on('exit', () => {
  endAllCommands();
  rmSync(scratch, { recursive: true, force: true, maxRetries: 3 });
});
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(1));

await rehearse().finally(() => postgres?.destroy());
console.log(`${tally.passed} passed, ${tally.failed} failed`);
process.exit(tally.failed > 0 ? 1 : 0);
