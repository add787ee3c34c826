import assert from 'node:assert/strict';
import { appendFileSync, cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { scopeTo } from './registry.ts';
import { Shell } from './shell.ts';
import { CHECKOUT, manifestIn, packageFolders } from './workspace.ts';

const GIT_SETTINGS = {
  'user.name': 'rehearsal',
  'user.email': 'rehearsal@localhost',
  'commit.gpgSign': 'false',
  'tag.gpgSign': 'false',
  'core.hooksPath': '/dev/null',
};

/** Copies the working tree, with uncommitted changes, into a new repository that has no remote. */
export async function copyCheckout(copy: Shell): Promise<void> {
  const checkout = new Shell(CHECKOUT);
  const list = async (...flags: string[]): Promise<string[]> =>
    (await checkout.run('git', 'ls-files', '-z', '--exclude-standard', ...flags))
      .split('\0')
      .filter((path) => path && existsSync(join(CHECKOUT, path)));

  for (const file of await list('--cached', '--others')) {
    cpSync(join(CHECKOUT, file), join(copy.folder, file));
  }
  // The links to workspaces are relative, so in the copy they lead to the copy's own packages.
  for (const path of await list('--others', '--ignored', '--directory')) {
    if (path.endsWith('node_modules/')) {
      await checkout.run('cp', '-a', path, join(copy.folder, path));
    }
  }

  await copy.run('git', 'init', '--initial-branch=main');
  for (const setting of Object.entries(GIT_SETTINGS)) await copy.run('git', 'config', ...setting);
  await copy.run('git', 'add', '--all');
  await copy.run('git', 'commit', '--message', 'Copy the checkout');
}

export async function bumpVersion(copy: Shell): Promise<void> {
  const before = manifestIn(copy.folder).version;
  await copy.run('npx', '--no', 'nx', 'release', 'minor', '--skip-publish');

  const { version } = manifestIn(copy.folder);
  assert.notEqual(version, before);
  for (const manifest of packageFolders(copy.folder).map(manifestIn)) {
    assert.equal(manifest.version, version, `${manifest.name} is at ${manifest.version}`);
    for (const [name, range] of Object.entries(manifest.dependencies ?? {})) {
      if (name.startsWith('@cachetree/')) assert.equal(range, version);
    }
  }
  assert.equal(await copy.run('git', 'tag', '--points-at', 'HEAD'), `v${version}\n`);
  assert.equal(await copy.run('git', 'status', '--porcelain'), '');
}

export async function publish(checkout: Shell, registry: string): Promise<void> {
  appendFileSync(join(checkout.folder, '.npmrc'), scopeTo(registry));
  // `cachetree` has no scope, so it goes to the default registry.
  const copy = checkout.with({ npm_config_registry: registry, NPM_CONFIG_REGISTRY: registry });

  // An environment variable or a manifest could outrank that file, and publish for real.
  for (const setting of ['registry', '@cachetree:registry']) {
    const chosen = await copy.run('npm', 'config', 'get', setting);
    assert.equal(chosen.trim(), registry, `npm's ${setting} is another registry`);
  }
  for (const { name, publishConfig } of packageFolders(copy.folder).map(manifestIn)) {
    assert.match(name, /^(@cachetree\/|cachetree$)/);
    assert.deepEqual(publishConfig, { access: 'public' });
  }

  await copy.run('npx', '--no', 'nx', 'release', 'publish', `--registry=${registry}`);
}
