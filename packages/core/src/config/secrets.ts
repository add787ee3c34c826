const SECRET_PARAMETER = /(?<=^|[?&;:\s])([\w-]*(?:password|passwd|pwd|secret|token|key)=)[^&]*/gi;

type Span = readonly [start: number, end: number];

/**
 * A store's URL with its passwords replaced by `***`. The text is not parsed as a URL, because
 * the ones that end up in error messages are often the ones that do not parse. Where it can be
 * read in two ways, the secrets of both readings are hidden.
 */
export function redactSecrets(storeUrl: string): string {
  if (storeUrl.startsWith('sqlite:')) return storeUrl;
  const spans = [...userPassword(storeUrl), ...secretParameters(storeUrl)];
  let redacted = '';
  let shownFrom = 0;
  for (const [start, end] of spans.sort(([a], [b]) => a - b)) {
    if (start > shownFrom) redacted += `${storeUrl.slice(shownFrom, start)}***`;
    shownFrom = Math.max(shownFrom, end);
  }
  return redacted + storeUrl.slice(shownFrom);
}

function userPassword(url: string): Span[] {
  const userStart = /^[\w+.-]+:\/\//.exec(url)?.[0].length ?? 0;
  const colon = url.indexOf(':', userStart);
  const at = url.lastIndexOf('@');
  return colon !== -1 && colon < at ? [[colon + 1, at]] : [];
}

function secretParameters(url: string): Span[] {
  return [...url.matchAll(SECRET_PARAMETER)].map(({ 0: parameter, 1: name = '', index }) => [
    index + name.length,
    index + parameter.length,
  ]);
}
