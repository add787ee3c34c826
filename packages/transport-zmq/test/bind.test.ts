import { readFileSync, writeFileSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { freePorts } from '@cachetree/core/internal';
import { listenAddress } from '@cachetree/core/sockets/internal';
import { expect, test } from 'vitest';
import { expectEcho, expectRefusal, oneNode, open, scratchDir } from './helpers.ts';

const hasIpv6 = Object.values(networkInterfaces())
  .flat()
  .some(({ address }) => address === '::1');

test.for(['localhost', '[::1]'])('a node listens on %s', async (host, { skip }) => {
  if (host === '[::1]' && !hasIpv6) skip('this machine has no IPv6 loopback');
  const config = await oneNode({ address: `tcp://${host}:${await freePorts(1)}` });
  await open(config, 'db');
  await expectEcho(config);
});

test('an address in use is refused by file and field', async () => {
  for (const address of [undefined, `ipc://${join(scratchDir(), 'new', 'db.sock')}`]) {
    const config = await oneNode({ address });
    await open(config, 'db');
    // Many times, because ZeroMQ loses the cause only now and then.
    for (let attempt = 0; attempt < 100; attempt++) {
      await expectRefusal(open(config, 'db'), /^tree.yaml: nodes.db.address: .* in use; stop/);
    }
  }
});

test('a file at an ipc path is left alone', async () => {
  const path = join(scratchDir(), 'notes.txt');
  writeFileSync(path, 'precious');
  await expectRefusal(open(await oneNode({ address: `ipc://${path}` }), 'db'), /not a socket/);
  expect(readFileSync(path, 'utf8')).toBe('precious');
});

test('an ipc path that is too long is refused', async () => {
  const address = `ipc://${join(scratchDir(), 'x'.repeat(120))}`;
  await expectRefusal(open(await oneNode({ address }), 'db'), /too long/);
});

// This asks only where the node would listen, so nothing is bound even if the guard fails.
test.each(['0.0.0.0', '*', '[::]'])('listening on %s needs keys or "insecure"', async (host) => {
  const config = await oneNode({ listen: `tcp://${host}:7400` });
  await expectRefusal(
    listenAddress(config, 'db', 'keys'),
    /nodes.db.listen: .*"keys".*"insecure: true"/,
  );
  for (const setting of [{ insecure: true }, { keys: { dir: 'keys', client: 'app' } }]) {
    expect(await listenAddress({ ...config, ...setting }, 'db', 'keys')).toMatchObject({
      isLocal: false,
    });
  }
});
