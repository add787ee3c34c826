import { encodePacket } from '@cachetree/core/sockets/internal';
import { expect, test } from 'vitest';
import { frameOf } from '../src/frames.ts';
import { greeting, MARK } from '../src/greeting.ts';
import { MAX_TICKET_CHECKS, MAX_VISITORS } from '../src/lobby.ts';
import { bareSocket, client, eventually, expectClosed, expectEcho, node, OLD } from './helpers.ts';

/** An `admit` whose verdicts the test gives. */
function doorman() {
  const asked = [];
  const admit = (ticket) => new Promise((answer) => asked.push({ ticket, answer }));
  return { asked, admit };
}

test.each([
  ['another protocol', Buffer.from('GET / HTTP/1.1\r\n\r\n')],
  ['a wrong mark', Buffer.from('cachetree/9\n')],
  ['a long greeting', Buffer.concat([MARK, Buffer.of(0, 0, 4, 0)])],
  ['no id', greeting([7])],
  ['an id that is too long', greeting(['x'.repeat(300)])],
])('a visitor with %s is sent away', async (_, bytes) => {
  const db = await node();
  const socket = await bareSocket(db.address);
  socket.write(bytes);
  await expectClosed(socket);
  expect(socket.bytesRead).toBe(0);
  await expectEcho(db.address);
});

test('a visitor that never ends its handshake is sent away in time', async () => {
  const db = await node({ termMs: 100, secrets: [OLD] });
  const [silent, slow] = [await bareSocket(db.address), await bareSocket(db.address)];
  slow.write(Buffer.of(0x16, 3));
  await Promise.all([silent, slow].map(expectClosed));
});

test('idle visitors are bounded in number, and keep nobody out', async () => {
  const db = await node({ secrets: [OLD] });
  const before = await expectEcho(db.address, { secrets: [OLD], name: 'before' });
  const idle = [];
  while (idle.length < MAX_VISITORS + 9) idle.push((await bareSocket(db.address)).resume());
  await expectEcho(db.address, { secrets: [OLD] });
  await Promise.all(idle.slice(0, 10).map(expectClosed));
  expect(before.disconnected).toEqual([]);
});

test('a peer is neither heard nor sent to before it is admitted', async () => {
  const { asked, admit } = doorman();
  const db = await node({ admit });
  const eager = await bareSocket(db.address);
  const packet = encodePacket(['early']);
  eager.write(Buffer.concat([greeting(['eager', 'bad']), frameOf([packet], packet.length)]));
  await eventually(() => asked).toHaveLength(1);
  db.endpoint.send('eager', ['private']);

  const seen = await client(db.address, { ticket: 'good' });
  await eventually(() => asked.map(({ ticket }) => ticket)).toEqual(['bad', 'good']);
  asked[1].answer(true);
  await eventually(() => seen.packets).toEqual([['hello']]);
  asked[0].answer(false);
  expect(Buffer.concat(await eager.toArray())).toEqual(greeting(['not-admitted']));
  expect(db).toMatchObject({ packets: [['hello']], disconnected: [] });
});

test.each([
  ['no ticket', undefined, async () => true, /does not admit this process/],
  ['a bad ticket', 'bad', async () => false, /does not admit this process/],
  ['a check that fails', 'any', () => Promise.reject(new Error('down')), /could not check/],
])('%s is explained', async (_, ticket, admit, reason) => {
  const db = await node({ secrets: [OLD], admit });
  const seen = await client(db.address, { secrets: [OLD], ticket });
  await eventually(() => seen.troubles).toEqual([expect.stringMatching(reason)]);
  expect(db.packets).toEqual([]);
});

test('only so many tickets are checked at once, and the others get their turn', async () => {
  const { asked, admit } = doorman();
  const db = await node({ admit });
  for (let count = 0; count < MAX_TICKET_CHECKS + 2; count++) {
    (await bareSocket(db.address)).write(greeting([`peer-${count}`, 'ticket']));
  }
  // This one needs no check, and its answer shows that the others have been read.
  const last = await client(db.address);
  await eventually(() => last.troubles).toHaveLength(1);
  expect(asked).toHaveLength(MAX_TICKET_CHECKS);
  for (const { answer } of asked.slice(0, 2)) answer(false);
  await eventually(() => asked).toHaveLength(MAX_TICKET_CHECKS + 2);
});

test('a connection that is admitted late does not replace a newer one', async () => {
  const { asked, admit } = doorman();
  const db = await node({ admit });
  const old = await bareSocket(db.address);
  old.write(greeting(['client', 'first']));
  await eventually(() => asked).toHaveLength(1);
  const seen = await client(db.address, { ticket: 'second' });
  await eventually(() => asked).toHaveLength(2);
  asked[1].answer(true);
  await eventually(() => seen.packets).toEqual([['hello']]);
  asked[0].answer(true);
  await expectClosed(old);
  seen.endpoint.send('db', ['still here']);
  await eventually(() => seen.packets).toHaveLength(2);
  expect([...db.disconnected, ...seen.disconnected]).toEqual([]);
});
