import assert from 'node:assert/strict';
import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { freePorts } from '@cachetree/core/internal';
import { Shell } from '../../release/shell.ts';
import { CHECKOUT } from '../../release/workspace.ts';

/** More than the nodes of the tree that `init` writes. */
const PORTS = 16;

/** Somebody who follows the docs, in a new folder that has the built packages and the examples. */
export class Reader {
  private readonly shell: Shell;
  private tree?: ChildProcess;

  constructor(parent: string) {
    const folder = mkdtempSync(join(parent, 'reader-'));
    for (const name of ['node_modules', 'examples']) {
      symlinkSync(join(CHECKOUT, name), join(folder, name));
    }
    const PATH = [join(folder, 'node_modules/.bin'), process.env.PATH].join(delimiter);
    this.shell = new Shell(folder, { PATH });
  }

  save(file: string, text: string) {
    writeFileSync(join(this.shell.folder, file), text);
  }

  /** Changes a line of the config that `init` wrote. */
  setField(name: string, value: string | number) {
    const config = readFileSync(join(this.shell.folder, 'cachetree.yaml'), 'utf8');
    const field = new RegExp(`^${name}: \\S+`, 'm');
    assert.match(config, field);
    this.save('cachetree.yaml', config.replace(field, `${name}: ${value}`));
  }

  /** The output of a command that must succeed. `cachetree up` stays in the background. */
  async type(command: string) {
    const args = ['-c', `exec ${command}`];
    if (command.startsWith('cachetree up')) return this.untilReady(this.shell.start('sh', ...args));
    const output = await this.shell.run('sh', ...args);
    if (command.startsWith('cachetree init')) this.setField('basePort', await freePorts(PORTS));
    return output;
  }

  /** Ctrl-C, if a tree is up. */
  async interrupt() {
    const { tree } = this;
    this.tree = undefined;
    if (!tree) return;
    if (tree.kill('SIGINT')) await once(tree, 'close');
    assert.equal(tree.exitCode, 0, 'the exit code of `cachetree up`');
  }

  private untilReady(tree: ChildProcess) {
    this.tree = tree;
    return new Promise<string>((resolve, reject) => {
      let log = '';
      tree.stderr!.on('data', (text) => (log += text));
      tree.stdout!.on('data', (text) => /\bready\b/.test(text) && resolve(String(text)));
      tree.on('close', () => reject(new Error(`The tree ended before it was ready\n${log}`)));
    });
  }
}
