import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, afterEach, describe, expect, inject, it, vi } from 'vitest';
import { z } from 'zod';
import { loadConfig, parseConfig } from '../../src/index.ts';
import { parseYaml } from '../../src/config/yaml.ts';
import { validate } from '../../src/internal.ts';
import { messageOfRefusal, refusalOf } from './refusal.ts';

const folder = mkdtempSync(join(tmpdir(), 'cachetree-config-'));
const file = join(folder, 'cachetree.yaml');
afterAll(() => rmSync(folder, { recursive: true }));
afterEach(() => vi.unstubAllEnvs());

function load(content: string | Uint8Array) {
  writeFileSync(file, content);
  return loadConfig(file);
}

function aliasBomb(seed: string) {
  const level = (n: number) => `a${n + 1}: &a${n + 1} [${Array(9).fill(`*a${n}`).join()}]`;
  return [`a0: &a0 ${seed}`, ...Array.from({ length: 20 }, (_, n) => level(n))].join('\n');
}

describe('loadConfig', () => {
  it.each(['', '\n  \n', '# nothing\n', '---\n', '{}'])(
    'gives the defaults for %j',
    async (text) => {
      expect(await load(text)).toEqual(parseConfig());
    },
  );

  it('reads JSON, and UTF-16 with CRLF', async () => {
    expect((await load('{\n\t"lease": "1s"\n}')).lease).toBe(1000);
    const config = await load(Buffer.from('\uFEFFstore: sqlite:é.db  \r\n\r\n', 'utf16le'));
    expect(config.store).toBe(`sqlite:${join(folder, 'é.db')}`);
    expect(config.file).toBe(file);
  });

  it('follows anchors and merge keys', async () => {
    const { nodes } = await load('nodes:\n  db:\n  a: &l1 {parent: db}\n  b: {<<: *l1, http: 1}');
    expect(nodes.b).toMatchObject({ parent: 'db', http: '127.0.0.1:1' });
  });

  it('fills in variables once, as text', async () => {
    vi.stubEnv('PASSWORD', '${PORT} # $&: "x');
    vi.stubEnv('PORT', '9000');
    const config = await load('store: postgres://u:${PASSWORD}@h/$${d}\nbasePort: ${PORT}');
    expect(config.store).toBe('postgres://u:${PORT} # $&: "x@h/${d}');
    expect(config.nodes.db?.address).toBe('tcp://127.0.0.1:9000');
    expect(parseConfig(config)).toEqual(config);
  });

  it.each<[string, RegExp]>([
    ['lease: 1s\ncache:\n  maxEntries: lots', /line 3: cache.maxEntries: must be.*"lots"/],
    ['nodes:\n  db:\n  a:\n    parent: b', /line 4: nodes.a.parent: b does not exist/],
    ['\nfoo:\n  bar: 1', /line 2: foo: unknown field/],
    ['lease: 1s\nshape: a: b', /line 2: is not valid YAML/],
    ['lease: 1s\nlease: 2s', /line 2: lease: is a duplicate key/],
    ['lease: 1s\n---\nlease: 2s', /line 2: .*second YAML document/],
    ['lease: !soon 1s', /line 1: .*tag/],
    ['store: ${CACHETREE_UNSET}', /line 1: store: .*CACHETREE_UNSET is not set/],
    ['store: ${constructor}', /constructor is not set/],
    ['store: ${A:-memory}', /write \$\{NAME\}/],
    ['shape: { l1: ${N} }', /quote "\$\{NAME\}"/],
    ['lease:1s\nstore: memory', /line 1: .*space after the colon/],
    ['lease:\u00a01s\nstore: memory', /line 1: .*no-break space/],
    ['# a\n\ntransport:\u00a0zmq\n\n# b\nlease: 1s', /line 3: has a no-break space/],
    ['# a\n\ntransport:\u00a0zmq', /line 3: has a no-break space/],
    ['cache:\n\u00a0\u00a0maxEntries: 5', /line 2: has a no-break space/],
    ['cache:\n  maxEntries:\u00a05', /line 2: has a no-break space/],
    ['cache: { maxEntries: 5,\u00a0maxBytes: 5 }', /line 1: has a no-break space/],
    ['lease\u202f: 1s', /line 1: has a no-break space/],
    ['lease: 1s\n\u200bstore: memory', /line 2: has an unusual space \(U\+200B\)/],
    ['lease: 1s\u00a0# short', /line 1: lease: must be.*no-break space/],
    ['transport:zmq\n\n# b\nlease: 1s', /line 1: .*space after the colon/],
    ['transport=zmq\n\n# b\nlease: 1s', /line 1: .*NAME: VALUE/],
    ['lease: "1s\nstore: memory\n\n', /line 1: .*closing "quote/],
    ['// note\n{"lease": 50}', /line 1: .*comment starts with #/],
    ['```yaml\nlease: 1s\n```', /line 1: .*Markdown fence/],
    ['cache: &a [*a]', /anchor that ends before it/],
    [aliasBomb('[x]'), /aliases expand too far/],
    [aliasBomb('[]'), /aliases expand too far/],
    ['['.repeat(100) + ']'.repeat(100), /levels deep/],
    ['['.repeat(20_000), /not valid YAML/],
  ])('refuses bad file %#', async (text, expected) => {
    const message = await refusalOf(() => load(text));
    expect(message).toContain(file);
    expect(message).toMatch(expected);
  });

  it('takes a no-break space in a comment or a value as text', async () => {
    const config = await load(
      '# note:\u00a0this\nstore: sqlite:\u00a0a\u00a0b.db\nlease: \u00a01s',
    );
    expect(config).toMatchObject({ lease: 1000, store: expect.stringMatching(/a\u00a0b\.db$/) });
  });

  it.each([
    'store: postgres:/u:hunter2@h',
    'store: "postgres://u:hunter2@h\nlease: 1s',
    'store: host=h password=hunter2',
    'store: { password: hunter2 }',
    'store: |hunter2',
    '{ store: postgres://u:a,hunter2@h }',
    'stor: postgres://u:hunter2@h',
    'transport: postgres://u:hunter2@h',
    'lease: ${PASSWORD}',
    'hunter2',
  ])('shows no password for %j', async (text) => {
    vi.stubEnv('PASSWORD', 'hunter2');
    expect(await refusalOf(() => load(text))).not.toContain('hunter2');
  });

  it('names a missing file and a folder', async () => {
    const missing = join(folder, 'missing.yaml');
    expect(await refusalOf(() => loadConfig(missing))).toBe(`${missing}: no such file`);
    expect(await refusalOf(() => loadConfig(folder))).toBe(`${folder}: is a folder, not a file`);
  });

  it('gives a configuration or one clear error for any file', async () => {
    const words =
      'nodes db parent lease store cache keys 1s 7 &a *a << !!set !!binary !!omap ${ $$ ---';
    const token = fc.constantFrom(
      ...words.split(' '),
      ...'{}[],"\'#|>?%\t\n\n ',
      ': ',
      '- ',
      '\n  ',
    );
    const content = fc.oneof(fc.string({ unit: token, maxLength: 25 }), fc.uint8Array());
    const property = fc.asyncProperty(content, (bytes) =>
      load(bytes).then(
        (config) => void expect(config.nodes.db).toBeDefined(),
        (error) => void expect(messageOfRefusal(error)).toContain(file),
      ),
    );
    await fc.assert(property, { seed: 1, numRuns: 150 * inject('effort') });
  });
});

describe('validate', () => {
  const step = z.union([
    z.strictObject({ read: z.string() }),
    z.strictObject({ wait: z.number(), unit: z.enum(['s', 'ms']) }),
  ]);
  const schema = z.strictObject({ steps: z.array(step) });

  it.each([
    ['steps:\n- read: a\n- read: 1', 'line 3: steps[1].read: must be a string (found 1)'],
    ['steps:\n- wait: 1\n  unit: h', 'line 3: steps[0].unit: must be one of: s, ms (found "h")'],
    ['step: []', 'line 1: step: unknown field; allowed: steps'],
  ])('explains %j with its line', async (text, expected) => {
    const message = await refusalOf(() => validate(schema, parseYaml(text, 's.yaml')));
    expect(message).toBe(`s.yaml, ${expected}`);
  });
});
