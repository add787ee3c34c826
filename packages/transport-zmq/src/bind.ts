import type { Config } from '@cachetree/core';
import { bindProblem, listenAddress, listenRefusal } from '@cachetree/core/sockets/internal';
import { codeOf, prepareIpcPath } from '@cachetree/core/sockets/internal';
import type { Router } from 'zeromq';

export async function bindNode(router: Router, config: Config, id: string): Promise<void> {
  const { url, ipv6, ipcPath } = await listenAddress(config, id, 'keys');
  let problem: string | undefined;
  try {
    problem = ipcPath && (await prepareIpcPath(ipcPath));
    router.ipv6 = ipv6;
    if (!problem) await bind(router, url);
  } catch (error) {
    problem = bindProblem(error);
  }
  if (problem) throw listenRefusal(config, id, problem);
}

/** In telling its monitor of a failure, ZeroMQ now and then overwrites the cause with EAGAIN. */
async function bind(router: Router, url: string, retries = 5): Promise<void> {
  try {
    await router.bind(url);
  } catch (error) {
    if (codeOf(error) !== 'EAGAIN' || retries === 0) throw error;
    await bind(router, url, retries - 1);
  }
}
