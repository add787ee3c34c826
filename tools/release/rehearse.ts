// Releases a temporary copy of the checkout to a registry on loopback, and uses it as a user would.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { freePorts } from '@cachetree/core/internal';
import { bumpVersion, copyCheckout, publish } from './publish.ts';
import { scopeTo, startRegistry } from './registry.ts';
import { endAllCommands, Shell } from './shell.ts';
import { packSqliteBinary, prebuildsIn } from './sqlite-binary.ts';
import { Tally } from './tally.ts';
import { tryCommandLine, trySqlite } from './try-command-line.ts';
import { inspectTarball, tryLibrary } from './try-library.ts';
import { manifestIn, packageFolders } from './workspace.ts';

const scratch = mkdtempSync(join(tmpdir(), 'cachetree-rehearsal-'));
const tally = new Tally();

function emptyFolder(name: string): Shell {
  const folder = join(scratch, name);
  mkdirSync(folder);
  return new Shell(folder, prebuildsIn(join(scratch, 'prebuilds')));
}

/** The manifest keeps npm from taking a folder above this one for the project. */
function emptyProject(name: string): Shell {
  const shell = emptyFolder(name);
  writeFileSync(join(shell.folder, 'package.json'), '{ "private": true }\n');
  return shell;
}

async function rehearse(): Promise<void> {
  const registry = `http://127.0.0.1:${await freePorts(1)}/`;
  const copy = emptyFolder('copy');
  await packSqliteBinary(emptyFolder('prebuilds'));

  const released =
    (await tally.check('verdaccio starts', () =>
      startRegistry(emptyFolder('registry'), registry),
    )) &&
    (await tally.check('the checkout is copied', () => copyCheckout(copy))) &&
    (await tally.check('nx release versions every package', () => bumpVersion(copy))) &&
    (await tally.check('nx release publishes', () => publish(copy, registry)));
  if (!released) return;

  await fromRegistry(registry, copy.folder);
  await fromGit(copy.folder);
}

async function fromRegistry(registry: string, source: string): Promise<void> {
  const user = emptyProject('from-registry');
  writeFileSync(join(user.folder, '.npmrc'), scopeTo(registry));
  const names = packageFolders(source).map((folder) => manifestIn(folder).name);

  const installed = await tally.check('npm install from the registry, without scripts', () =>
    user.run('npm', 'install', '--ignore-scripts', '@types/node@20', ...names),
  );
  if (!installed) return;
  for (const name of names) {
    await tally.check(`files, publint and attw of ${name}`, () => inspectTarball(user, name));
  }
  await tryLibrary(tally, user, source);
  await trySqlite(tally, user); // First, because `--processes` needs the binary that it installs.
  await tryCommandLine(tally, user, source);
}

async function fromGit(source: string): Promise<void> {
  const user = emptyProject('from-git');
  const installed = await tally.check('npm install by git URL', () =>
    user.run('npm', 'install', `git+${pathToFileURL(source).href}`),
  );
  if (installed) await tryCommandLine(tally, user, source);
}

process.on('exit', () => {
  endAllCommands();
  rmSync(scratch, { recursive: true, force: true, maxRetries: 3 });
});
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(1));

await rehearse();
console.log(`${tally.passed} passed, ${tally.failed} failed`);
process.exit(tally.failed > 0 ? 1 : 0);
