/** Words as one line that a POSIX shell splits into the same words. */
export function commandLine(words: readonly string[]): string {
  const quoted = (word: string): string =>
    /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
  return words.map(quoted).join(' ');
}

/** `--NAME VALUE` for each of these flags that was given. */
export function flagWords<Name extends string>(
  flags: Readonly<Partial<Record<Name, string | number>>>,
  names: readonly Name[],
): string[] {
  return names.flatMap((name) =>
    flags[name] === undefined ? [] : [`--${name}`, String(flags[name])],
  );
}
