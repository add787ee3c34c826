import { createPrivateKey, createPublicKey } from 'node:crypto';
import { readdir, readFile, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { invalidConfig, type Config, type KeysConfig } from '@cachetree/core';
import { decodeText, messageOf } from '@cachetree/core/internal';
import { codeOf } from '@cachetree/core/sockets/internal';
import { decodeKey } from './z85.ts';

/** One endpoint's keys, in ZeroMQ's text form. */
export interface Keyring {
  /** The name of this endpoint's own pair. */
  readonly name: string;
  readonly publicKey: string;
  readonly secretKey: string;
  readonly nodeKeys: ReadonlyMap<string, string>;
  /** The public keys that may connect, as bytes. Empty unless the endpoint is a node. */
  readonly admitted: readonly Buffer[];
}

interface Key {
  readonly text: string;
  readonly bytes: Buffer;
}

const X25519_PKCS8_PREFIX = Buffer.from('302e020100300506032b656e04220420', 'hex');

export async function loadKeyring(config: Config, keys: KeysConfig, id: string): Promise<Keyring> {
  try {
    return await readKeyring(keys, Object.keys(config.nodes), id);
  } catch (error) {
    throw invalidConfig(config, 'keys', messageOf(error));
  }
}

async function readKeyring(keys: KeysConfig, nodes: string[], id: string): Promise<Keyring> {
  const isNode = nodes.includes(id);
  const name = isNode ? id : keys.client;
  const readPublic = (owner: string): Promise<Key> => readKey(join(keys.dir, `${owner}.pub`));

  const secretPath = join(keys.dir, `${name}.key`);
  const secret = await readKey(secretPath);
  await requirePrivate(secretPath);
  const own = await readPublic(name);
  if (!publicKeyOf(secret.bytes).equals(own.bytes)) {
    throw new Error(`${secretPath} and ${name}.pub are not a pair; copy both from the same place`);
  }

  const nodeKeys = new Map<string, string>();
  for (const node of nodes) nodeKeys.set(node, (await readPublic(node)).text);
  const admitted: Buffer[] = [];
  if (isNode) {
    const guests = keys.admitted ?? (await publicKeyNames(keys.dir));
    for (const owner of new Set([...nodes, ...guests])) {
      admitted.push((await readPublic(owner)).bytes);
    }
  }
  return { name, publicKey: own.text, secretKey: secret.text, nodeKeys, admitted };
}

/** No error quotes the file, which may hold a secret. */
async function readKey(path: string): Promise<Key> {
  const contents = await readFile(path).catch((error: unknown) => {
    throw new Error(
      codeOf(error) === 'ENOENT'
        ? `${path} does not exist; copy it here, or make the pair with "cachetree keygen"`
        : `${path} cannot be read (${codeOf(error)})`,
    );
  });
  const text = decodeText(contents, path).trim();
  const bytes = decodeKey(text);
  if (bytes) return { text, bytes };
  throw new Error(`${path} is not a key: expected the 40 characters that "cachetree keygen" wrote`);
}

async function requirePrivate(path: string): Promise<void> {
  // Windows has no such permission bits.
  if (process.platform === 'win32' || ((await stat(path)).mode & 0o077) === 0) return;
  throw new Error(`${path} is open to other users; make it private with "chmod 600"`);
}

async function publicKeyNames(dir: string): Promise<string[]> {
  const files = await readdir(dir);
  return files.filter((file) => file.endsWith('.pub')).map((file) => basename(file, '.pub'));
}

function publicKeyOf(secret: Buffer): Buffer {
  const key = Buffer.concat([X25519_PKCS8_PREFIX, secret]);
  return createPublicKey(createPrivateKey({ key, format: 'der', type: 'pkcs8' }))
    .export({ format: 'der', type: 'spki' })
    .subarray(-32);
}
