import { readdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { loadScenario, MEMORY_ONLY, playScenario } from '@cachetree/testkit/internal';
import { zmq } from '@cachetree/transport-zmq';
import { expect, test } from 'vitest';

const FOLDER = fileURLToPath(new URL('../../examples/scenarios/', import.meta.url));
const EXAMPLES = readdirSync(FOLDER).filter((name) => name.endsWith('.yaml'));
const OVER_ZMQ = { transport: 'zmq', backends: { ...MEMORY_ONLY, transports: [zmq()] } };

// A story is set against the lease term, and a busy machine can freeze a process for much of
// one. So an unmet expectation earns another try. A violation never does.
const TRIES = 4;

test.concurrent.each(EXAMPLES)('%s plays over zmq', async (name) => {
  const scenario = await loadScenario(FOLDER + name);
  for (let tries = 1; ; tries++) {
    const { report, expectations, verdict } = await playScenario(scenario, OVER_ZMQ);
    expect(report.violations).toEqual([]);
    if (verdict !== 'pass' && tries < TRIES) continue;
    expect(expectations.unmet).toEqual([]);
    return expect(report.verdict).toBe('pass');
  }
});
