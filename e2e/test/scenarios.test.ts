import { readdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { loadScenario, MEMORY_ONLY, playScenario } from '@cachetree/testkit/internal';
import { tcp } from '@cachetree/transport-tcp';
import { zmq } from '@cachetree/transport-zmq';
import { expect, inject, test } from 'vitest';

const FOLDER = fileURLToPath(new URL('../../examples/scenarios/', import.meta.url));
const EXAMPLES = readdirSync(FOLDER).filter((name) => name.endsWith('.yaml'));
const backends = { ...MEMORY_ONLY, transports: [zmq(), tcp()] };
const SOCKETS = ['zmq', 'tcp'];
/** In `npm test`, the transports take turns. */
const PLAYS = EXAMPLES.flatMap((name, index) =>
  (inject('effort') > 1 ? SOCKETS : [SOCKETS[index % 2]]).map((transport) => [name, transport]),
);

// A story is set against the lease term, and a busy machine can freeze a process for much of
// one. So an unmet expectation earns another try. A violation never does.
const TRIES = 4;

test.concurrent.each(PLAYS)('%s plays over %s', async (name, transport) => {
  const scenario = await loadScenario(FOLDER + name);
  for (let tries = 1; ; tries++) {
    const { report, expectations, verdict } = await playScenario(scenario, { transport, backends });
    expect(report.violations).toEqual([]);
    if (verdict !== 'pass' && tries < TRIES) continue;
    expect(expectations.unmet).toEqual([]);
    return expect(report.verdict).toBe('pass');
  }
});
