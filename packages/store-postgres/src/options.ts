/**
 * The settings in a connection's `options`, read as the server would: words are split at spaces that
 * no backslash escapes, and a setting is `-c NAME=VALUE` or `--NAME=VALUE`. The last of a name wins.
 */
export function settingsIn(options: string): Record<string, string> {
  const words = (options.match(/(\\.|[^\s\\])+/gs) ?? []).map((word) =>
    word.replace(/\\(.)/gs, '$1'),
  );
  const settings = words.flatMap((word, index) => {
    const flagged = words[index - 1] === '-c' ? `-c${word}` : word;
    const [, name, value = ''] = /^-[c-]([^=]+)=(.*)$/s.exec(flagged) ?? [];
    return name ? [[name.replaceAll('-', '_').toLowerCase(), value] as const] : [];
  });
  return Object.fromEntries(settings);
}
