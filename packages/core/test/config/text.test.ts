import { describe, expect, it } from 'vitest';
import { redactSecrets } from '../../src/config/secrets.ts';
import { decodeText, printable, toMilliseconds } from '../../src/internal.ts';
import { refusalOf } from './refusal.ts';

describe('decodeText', () => {
  const encoders = {
    'UTF-8': (text: string) => Buffer.from(text),
    'UTF-16LE': (text: string) => Buffer.from(text, 'utf16le'),
    'UTF-16BE': (text: string) => Buffer.from(text, 'utf16le').swap16(),
  };

  it.each(Object.entries(encoders))('reads %s with and without a mark', (_, encode) => {
    for (const mark of ['', '\uFEFF']) {
      expect(decodeText(encode(`${mark}a: é\r\n鍵🙂\rb\n`))).toBe('a: é\n鍵🙂\nb\n');
    }
  });

  it('names the line that is not UTF-8', async () => {
    const message = await refusalOf(() => decodeText(Buffer.from('a\r\nb\ncafé\n', 'latin1'), 'f'));
    expect(message).toMatch(/^f, line 3: is not valid UTF-8/);
  });

  it('refuses UTF-16 that is cut short', async () => {
    const bytes = Buffer.from('\uFEFFabc', 'utf16le').subarray(0, -1);
    expect(await refusalOf(() => decodeText(bytes))).toMatch(/not valid UTF-16/);
  });
});

describe('toMilliseconds', () => {
  it.each([
    [0, 0],
    ['500', 500],
    ['250ms', 250],
    [' 2S ', 2000],
    ['1 min', 60_000],
    ['1.1h', 3_960_000],
    ['2 days', 172_800_000],
  ])('reads %j', (input, expected) => expect(toMilliseconds(input)).toBe(expected));

  it.each([-1, NaN, Infinity, '', 's', '-1s', '1,5s', '1 constructor', null, true, {}])(
    'refuses %j',
    (input) => expect(toMilliseconds(input)).toBeUndefined(),
  );
});

it.each([
  ['postgres://u:pw@h:5432/d', 'postgres://u:***@h:5432/d'],
  ['postgres://u@corp:p@/#?:w@h/d', 'postgres://u@corp:***@h/d'],
  ['postgres://u:secret@h/d', 'postgres://u:***@h/d'],
  ['postgres://u:a?token=b@h/d', 'postgres://u:***'],
  ['postgres://h/d?sslpassword=a@b&ssl=1', 'postgres://h/d?sslpassword=***&ssl=1'],
  ['postgres://u@h:5432/d', 'postgres://u@h:5432/d'],
  ['sqlite:/home/a@b/c.db', 'sqlite:/home/a@b/c.db'],
])('redactSecrets(%j)', (url, expected) => expect(redactSecrets(url)).toBe(expected));

it('printable escapes what a terminal would obey, and nothing else', () => {
  expect(printable('a\n\u001b[0m\u009b\u202e\ud800 é🙂')).toBe(
    'a\\n\\u001b[0m\\u009b\\u202e\\ud800 é🙂',
  );
});
