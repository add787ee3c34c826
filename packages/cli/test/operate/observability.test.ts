import { createRequire } from 'node:module';
import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import type * as ZeroMQ from 'zeromq';
import { Log } from '../../src/operate/node/log.ts';
import { PATIENT, until } from './deployment.ts';
import { deploy } from './support.ts';

test('/health says whether a node can serve, and /metrics what it has done', async () => {
  const site = await deploy({ http: true, shape: { l1: 1, l2PerL1: 0 } });
  const health = async () => {
    const response = await site.fetch('l1-1', '/health');
    return `${response.status} ${await response.text()}`;
  };
  await site.serve('l1-1');
  expect(await health()).toBe('503 no parent\n');
  const db = await site.serve('db');
  await until('it is healthy', async () => (await health()) === '200 ok\n');

  const cache = await site.connect();
  await cache.set('a', 1, PATIENT);
  await until('it is a hit', async () => (await cache.getEntry('a', PATIENT))?.source === 'l1');
  expect(await site.metric('l1-1', 'cachetree_hits_total')).toBe(1);
  expect(await site.metric('l1-1', 'cachetree_hits_total')).toBe(1);
  expect(await site.metric('l1-1', 'cachetree_entries')).toBe(1);
  expect(await site.metric('l1-1', 'cachetree_attaches_total{cache="first"}')).toBe(1);
  expect(await site.metric('db', 'cachetree_position')).toBe(1);
  expect(await site.metric('db', 'cachetree_commit_seconds_count')).toBe(1);
  expect((await site.fetch('db', '/other')).status).toBe(404);
  expect((await site.fetch('db', '/health', { method: 'POST' })).status).toBe(405);

  await db.end('SIGKILL');
  await until('it is unhealthy', async () => (await health()).startsWith('503'));
  expect(await site.metric('l1-1', 'cachetree_healthy')).toBe(0);
});

test('garbage on the socket is counted, the log is not flooded, and the node lives on', async () => {
  const site = await deploy({ http: true });
  const db = await site.serve('db');
  const { Dealer }: typeof ZeroMQ = createRequire(import.meta.url)('zeromq');
  const dealer = new Dealer({ linger: 0 });
  onTestFinished(() => dealer.close());
  dealer.connect(site.config.nodes.db!.address);
  for (let frame = 0; frame < 200; frame++) await dealer.send(`garbage ${frame}`);

  const counted = () => site.metric('db', 'cachetree_malformed_frames_total');
  await until('all are counted', async () => (await counted()) === 200);
  const cache = await site.connect({ only: 'db' });
  expect(await cache.set('a', 1, PATIENT)).toEqual({ version: 1 });

  await db.end('SIGTERM');
  const lines = db.logs().filter(({ msg }) => msg === 'dropped a malformed frame');
  expect(lines.length).toBeLessThan(50);
  expect(lines.reduce((sum, { omitted = 1 }) => sum + Number(omitted), 0)).toBe(200);
});

test("a peer's text reaches the log with its control characters escaped", () => {
  const lines: string[] = [];
  const log = new Log(pino({}, { write: (line) => lines.push(line) }));
  log.write('warn', 'link lost', { peer: 'a\x9b2J' });
  log.close();
  expect(lines.map((line) => JSON.parse(line).peer)).toEqual(['a\\u009b2J']);
});
