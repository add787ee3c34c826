import { once } from 'node:events';
import { createServer, type Server } from 'node:net';
import { CachetreeError } from '@cachetree/core';
import { bindProblem, prepareIpcPath, resolveAddress } from '@cachetree/core/sockets/internal';

export class ListenError extends CachetreeError {
  constructor(
    address: string,
    readonly problem: string,
  ) {
    super('INVALID_CONFIG', `${address} ${problem}`);
  }
}

export async function listenAt(address: string): Promise<{ server: Server; bound: string }> {
  let problem: string | undefined;
  try {
    const { url, tcp, ipcPath: path } = await resolveAddress(address);
    problem = path && (await prepareIpcPath(path));
    if (!problem) {
      // Without `exclusive`, the workers of a node:cluster would share one socket.
      const place = { ...(tcp ?? { path }), exclusive: true, backlog: 1024 };
      const server = createServer().listen(place);
      await once(server, 'listening');
      const got = server.address();
      return { server, bound: typeof got === 'string' ? url : url.replace(/\d+$/, `${got?.port}`) };
    }
  } catch (error) {
    problem = bindProblem(error);
  }
  throw new ListenError(address, problem);
}
