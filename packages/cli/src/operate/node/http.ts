import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server } from 'node:http';
import { invalidConfig, type Config } from '@cachetree/core';
import { messageOf, type EventBus, type NodeStatus } from '@cachetree/core/internal';
import type { Log } from './log.ts';
import { Metrics } from './metrics.ts';

export interface Observed {
  readonly id: string;
  readonly config: Config;
  readonly bus: EventBus;
  status(): NodeStatus | undefined;
  /** Why the node cannot serve, if it cannot. */
  ailment(): string | undefined;
}

type Reply = readonly [code: number, body: string, contentType?: string];

const MOST_CONNECTIONS = 64;
const IDLE_TIMEOUT_MS = 10_000;
const LOOPBACK = /^(127\.|::1$)/;

/** Serves /metrics and /health at `address`. Returns the function that stops it. */
export async function serveHttp(address: string, node: Observed, log: Log): Promise<() => void> {
  const metrics = new Metrics();
  node.bus.notices$.subscribe((event) => metrics.count(event));
  const server = createServer((request, response) => {
    void replyTo(request, node, metrics)
      .catch((error: unknown): Reply => [500, `${messageOf(error)}\n`])
      .then(([code, body, contentType = 'text/plain; charset=utf-8']) => {
        response.writeHead(code, { 'content-type': contentType, allow: 'GET, HEAD' }).end(body);
      });
  });
  server.maxConnections = MOST_CONNECTIONS;
  server.setTimeout(IDLE_TIMEOUT_MS);
  await listen(server, address, node.config).catch((error: unknown) => {
    throw invalidConfig(node.config, `nodes.${node.id}.http`, `${address} ${problemOf(error)}`);
  });
  // An accept that fails, for want of a descriptor, costs that one request.
  server.on('error', ({ message }) =>
    log.write('error', 'an HTTP connection failed', { reason: message }),
  );
  return () => {
    server.close(); // It returns nothing in Node.js 20.0.
    server.closeAllConnections();
  };
}

async function replyTo(request: IncomingMessage, node: Observed, metrics: Metrics): Promise<Reply> {
  if (request.method !== 'GET' && request.method !== 'HEAD') return [405, 'only GET is allowed\n'];
  const ailment = node.ailment();
  switch (request.url?.split('?', 1)[0]) {
    case '/health':
      return ailment ? [503, `${ailment}\n`] : [200, 'ok\n'];
    case '/metrics':
      return [200, await metrics.scrape(node.status(), !ailment), metrics.registry.contentType];
    default:
      return [404, 'there are only /metrics and /health\n'];
  }
}

async function listen(server: Server, address: string, config: Config): Promise<void> {
  const portAt = address.lastIndexOf(':');
  const host = address.slice(0, portAt).replace(/^\[|\]$/g, '');
  const { address: ip } = await lookup(host === '*' ? '0.0.0.0' : host);
  if (!LOOPBACK.test(ip) && !config.keys && !config.secret && !config.insecure) {
    const setting = config.transport === 'tcp' ? 'secret' : 'keys';
    throw new Error(`it is open to other hosts; add "${setting}", or set "insecure: true"`);
  }
  await once(server.listen(Number(address.slice(portAt + 1)), ip), 'listening');
}

function problemOf(error: unknown): string {
  return (error as NodeJS.ErrnoException).code === 'EADDRINUSE'
    ? 'is in use; stop what is listening there, or choose another port (or "httpBasePort")'
    : `cannot be listened on: ${messageOf(error)}`;
}
