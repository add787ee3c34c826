import { parseConfig } from '@cachetree/core';
import { freePorts } from '@cachetree/core/internal';
import { tcp } from '@cachetree/transport-tcp';
import { zmq } from '@cachetree/transport-zmq';
import { expect, onTestFinished, test } from 'vitest';
import { expectError } from './rig.ts';

const secret = 's'.repeat(32);
const eventually = (read) => expect.poll(read, { timeout: 60_000, interval: 5 });
const oneNode = async () => ({ nodes: { db: {} }, basePort: await freePorts(1), lease: '20s' });

async function open(transport, id, settings) {
  const heard = [];
  const note = (what) => heard.push(what);
  const endpoint = await transport
    .network(parseConfig(settings), 'join')
    .open(id, { receive: note, malformed: note, trouble: note });
  onTestFinished(() => endpoint.close());
  return { endpoint, heard };
}

test.each([
  [{}, /speaks ZeroMQ/],
  [{ secret }, /"transport: zmq"/],
])('tcp with %j explains a ZeroMQ node', async (setting, reason) => {
  const tree = await oneNode();
  await open(zmq(), 'db', tree);
  const { endpoint, heard } = await open(tcp(), 'client', { ...tree, ...setting });
  await eventually(() => (endpoint.send('db', ['hello']), heard.join())).toMatch(reason);
});

test('a tcp node and a ZeroMQ client each explain the other', async () => {
  const tree = await oneNode();
  const db = await open(tcp(), 'db', tree);
  const { endpoint } = await open(zmq(), 'client', tree);
  const diagnosis = () => (endpoint.send('db', ['hello']), endpoint.diagnose('db'));
  await eventually(diagnosis).toMatch(/"transport: zmq"/);
  expect(db.heard).toEqual([expect.stringMatching(/speaks ZeroMQ/)]);
});

test.each(['db', 'client'])('over ZeroMQ, %s refuses "secret" by name', async (id) => {
  const opening = open(zmq(), id, { ...(await oneNode()), secret });
  await expectError(opening, 'INVALID_CONFIG', /^secret: .*zmq takes "keys"/);
});
