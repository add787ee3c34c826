// Users' text travels as bytea, because PostgreSQL's text cannot hold a NUL.

const BYTEA_OID = 17;
const TEXT_OID = 25;
const ARRAY_HEADER_BYTES = 20;
const LENGTH_BYTES = 4;

/** A `bytea[]` parameter in binary form, which is half the size of the driver's hexadecimal. */
export function byteaArray(texts: readonly (string | null)[]): Buffer {
  return binaryArray(BYTEA_OID, texts);
}

/** A `text[]` of `bytea[]` literals, because an array cannot hold arrays of different lengths. */
export function byteaArrayLiterals(lists: readonly (readonly string[] | undefined)[]): Buffer {
  const element = (text: string): string => `\\\\x${Buffer.from(text).toString('hex')}`;
  const literals = lists.map((list) => (list?.length ? `{${list.map(element).join()}}` : null));
  return binaryArray(TEXT_OID, literals);
}

function binaryArray(type: number, texts: readonly (string | null)[]): Buffer {
  let size = ARRAY_HEADER_BYTES;
  for (const text of texts) size += LENGTH_BYTES + Buffer.byteLength(text ?? '');
  const array = Buffer.allocUnsafe(size);

  // Dimensions, whether there are nulls, the element type, the length, the first index.
  const header = [1, texts.includes(null) ? 1 : 0, type, texts.length, 1];
  let offset = 0;
  for (const field of header) offset = array.writeInt32BE(field, offset);
  for (const text of texts) {
    const bytes = array.write(text ?? '', offset + LENGTH_BYTES);
    offset = array.writeInt32BE(text === null ? -1 : bytes, offset) + bytes;
  }
  return array;
}

export function numberArray(numbers: readonly number[]): string {
  return `{${numbers.join()}}`;
}

/** Selects a `bytea` column. Base64 is a third shorter than the server's own hexadecimal. */
export function encoded(column: string): string {
  return `encode(${column}, 'base64') AS ${column}`;
}

export function textOf(base64: string): string {
  return Buffer.from(base64, 'base64').toString();
}
