// Slips of typing and pasting that a YAML parser's own words do not explain.

/** They look like a space, or like nothing, and to YAML they are letters. */
const ODD_SPACE = /[\u00a0\u2000-\u200b\u202f\u205f\u2060\u3000\ufeff]/;
const AS_SYNTAX = new RegExp(`^(?:-|[\\w.-]+:)?${ODD_SPACE.source}|^[\\w.-]+${ODD_SPACE.source}$`);

const HINTS: readonly (readonly [RegExp, string])[] = [
  [/^\s*```/, 'remove the Markdown fence'],
  [/^\s*\/[/*]/, 'a comment starts with #'],
  [/[[{].*\$\{/, 'inside { } or [ ], quote "${NAME}"'],
  [/^\s*[\w.-]+:\S/, 'put a space after the colon'],
  [/^\s*\w+(?:\s*[=\uff1a]|\s+[^\s:]+\s*$)/, 'write a field as NAME: VALUE'],
];

export function oddSpaceIn(text: string): string | undefined {
  const [char] = ODD_SPACE.exec(text) ?? [];
  if (char === undefined) return undefined;
  const code = char.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0');
  const kind = char === '\u00a0' || char === '\u202f' ? 'a no-break' : 'an unusual';
  return `has ${kind} space (U+${code}); use an ordinary one`;
}

/** For text that stands where a field's name would: an odd space that was meant as syntax. */
export function misplacedSpaceIn(text: string): string | undefined {
  return oddSpaceIn(AS_SYNTAX.exec(text)?.[0] ?? '');
}

export function hintFor(line: string): string | undefined {
  const start = line.slice(0, 500);
  const odd = oddSpaceIn(start);
  return odd ? `the line ${odd}` : HINTS.find(([sign]) => sign.test(start))?.[1];
}
