import type { Config } from '@cachetree/core';
import { bindProblem, listenAddress, listenRefusal } from '@cachetree/core/sockets/internal';
import { prepareIpcPath } from '@cachetree/core/sockets/internal';
import type { Router } from 'zeromq';

export async function bindNode(router: Router, config: Config, id: string): Promise<void> {
  const { url, ipv6, ipcPath } = await listenAddress(config, id, 'keys');
  let problem: string | undefined;
  try {
    problem = ipcPath && (await prepareIpcPath(ipcPath));
    router.ipv6 = ipv6;
    if (!problem) await router.bind(url);
  } catch (error) {
    problem = bindProblem(error);
  }
  if (problem) throw listenRefusal(config, id, problem);
}
