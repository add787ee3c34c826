// Control characters, line separators, marks that reorder text, and lone surrogates.
const UNPRINTABLE = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}\p{Cs}]/gu;
const SHORT_ESCAPES: Readonly<Record<string, string>> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };
const MOST_LISTED = 16;

/** Makes any text one line that a terminal shows and does not obey. */
export function printable(text: string): string {
  return text.replace(
    UNPRINTABLE,
    (char) => SHORT_ESCAPES[char] ?? `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function shorten(text: string, maxLength = 60): string {
  return text.length > maxLength ? `${text.slice(0, maxLength)}...` : text;
}

/** The first few names, for a message. */
export function listOf(names: Iterable<string>, separator = ', '): string {
  const all = [...names];
  return (all.length > MOST_LISTED ? [...all.slice(0, MOST_LISTED), '...'] : all).join(separator);
}
