import type { Config, Plugin } from '@cachetree/core';
import { joinMesh } from '@cachetree/mesh/internal';
import { checkedStore, type CommonFlags } from '../files/config.ts';
import { liveConfigFrom } from '../files/live-config.ts';
import { pluginsFor } from '../plugins/plugins.ts';

/** What a client or an inspector needs to reach the running tree that the flags name. */
export async function reachTree(
  flags: CommonFlags,
): Promise<{ config: Config; plugins: Plugin[] }> {
  if (flags.store !== undefined) return joinMesh(checkedStore(flags.store));
  const config = await liveConfigFrom(flags);
  return { config, plugins: await pluginsFor(config, flags) };
}
