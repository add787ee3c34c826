import { mkdir, rm, writeFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { CachetreeError } from '@cachetree/core';
import { messageOf } from '@cachetree/core/internal';
import { codeOf } from '@cachetree/core/sockets/internal';
import { loadZeromq } from './native.ts';

export interface KeyPairFiles {
  readonly secretFile: string;
  readonly publicFile: string;
}

/** Writes a new `NAME.key`, which only its owner can read, and `NAME.pub`. It never overwrites. */
export async function writeKeyPair(dir: string, name: string): Promise<KeyPairFiles> {
  if (!/^\w[\w.-]{0,63}$/.test(name)) {
    throw new CachetreeError(
      'INVALID_CONFIG',
      `${JSON.stringify(name)} cannot name a key: use up to 64 letters, digits, "_", "." and "-", ` +
        'starting with a letter or a digit',
    );
  }
  const { secretKey, publicKey } = (await loadZeromq()).curveKeyPair();
  const secretFile = resolve(dir, `${name}.key`);
  const publicFile = resolve(dir, `${name}.pub`);
  await mkdir(dir, { recursive: true, mode: 0o700 }).catch((cause: unknown) => {
    const message = `cannot make the folder ${dir}: ${messageOf(cause)}`;
    throw new CachetreeError('INVALID_CONFIG', message, { cause });
  });
  await createFile(secretFile, secretKey, 0o600);
  await createFile(publicFile, publicKey, 0o644).catch(async (error: unknown) => {
    await rm(secretFile);
    throw error;
  });
  return { secretFile, publicFile };
}

async function createFile(path: string, key: string, mode: number): Promise<void> {
  await writeFile(path, `${key}\n`, { flag: 'wx', mode }).catch((cause: unknown) => {
    const message =
      codeOf(cause) === 'EEXIST'
        ? `${path} already exists; to replace the pair, delete both of its files first`
        : `cannot write ${path}: ${messageOf(cause)}`;
    throw new CachetreeError('INVALID_CONFIG', message, { cause });
  });
}
