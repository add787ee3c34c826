const DIGITS =
  '0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#';

/** The 32 bytes of a key in ZeroMQ's text form, where five digits make four bytes. */
export function decodeKey(text: string): Buffer | undefined {
  const digits = [...text].map((character) => DIGITS.indexOf(character));
  if (digits.length !== 40 || digits.includes(-1)) return undefined;
  const key = Buffer.alloc(32);
  for (let word = 0; word < 8; word++) {
    const value = digits.slice(word * 5, word * 5 + 5).reduce((sum, digit) => sum * 85 + digit);
    if (value > 0xffff_ffff) return undefined;
    key.writeUInt32BE(value, word * 4);
  }
  return key;
}
