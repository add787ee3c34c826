const SECRET_PARAMETER = /((?:password|passwd|pwd|secret|token|api_?key)=)[^&]*/gi;

/**
 * A store's URL with its passwords replaced by `***`. The text is not parsed as a URL, because
 * the ones that end up in error messages are often the ones that do not parse.
 */
export function redactSecrets(storeUrl: string): string {
  if (storeUrl.startsWith('sqlite:')) return storeUrl;
  const url = storeUrl.replace(SECRET_PARAMETER, '$1***');
  const userStart = /^[\w+.-]+:\/\//.exec(url)?.[0].length ?? 0;
  const colon = url.indexOf(':', userStart);
  const at = url.lastIndexOf('@');
  return colon !== -1 && colon < at ? `${url.slice(0, colon)}:***${url.slice(at)}` : url;
}
