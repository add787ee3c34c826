import { expect, test, vi } from 'vitest';
import { parseConfig } from '../../src/index.ts';
import { parseYaml } from '../../src/config/yaml.ts';
import { configOf } from '../../src/internal.ts';
import { refusalOf } from './refusal.ts';

const [OLD, NEW] = ['hush'.repeat(8), 'HUSH'.repeat(8)];
const read = (text: string) => configOf(parseYaml(text, 'tree.yaml'));

test('a secret is text or a list, may come from the environment, and survives JSON', () => {
  vi.stubEnv('TREE_SECRET', `${NEW}\n`);
  const config = read(`secret: ['\${TREE_SECRET}', ${OLD}]`);
  vi.unstubAllEnvs();
  expect(config.secret).toEqual([NEW, OLD]);
  expect(parseConfig(JSON.parse(JSON.stringify(config)))).toEqual(config);
  expect(read(`secret: ${OLD}`).secret).toEqual([OLD]);
});

test.each([
  [`secret: ${OLD.slice(1)}`, /line 1: secret: must be .* at least 32 characters/],
  [`secret: [${OLD}, hush]`, /secret: must be/],
  [`secret: [${Array(5).fill(OLD)}]`, /a list of 1 to 4/],
  ['secret: []', /secret: must be/],
  ['secret:', /secret: must be/],
  [`secret: { ${OLD} }`, /secret: must be/],
  [`secret: "${OLD}\\n${OLD}"`, /one line/],
  [`secret: ${'7'.repeat(40)}`, /secret: must be/],
  [`secret: !${OLD}`, /not valid YAML/],
  [`secret: "${OLD}`, /not valid YAML/],
  [`secret: *${OLD}`, /alias/],
  [`secret:${OLD}`, /must be a mapping/],
  [`{ secret:${OLD} }`, /unknown field/],
  [`secrets: ${OLD}`, /unknown field/],
  [`nodes: { db: { secret: ${OLD} } }`, /unknown field/],
])('%s is refused, and not shown', async (text, problem) => {
  const message = await refusalOf(() => read(text));
  expect(message).toMatch(problem);
  expect(message).not.toMatch(/hush|777/);
});
