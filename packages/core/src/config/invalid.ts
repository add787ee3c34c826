import { CachetreeError } from '../errors.ts';

/** The one form of a configuration error: the file if there is one, the field, what is wrong. */
export function invalidConfig(
  source: { readonly file?: string },
  field: string,
  problem: string,
): CachetreeError {
  const place = [source.file, field].filter(Boolean).join(': ');
  return new CachetreeError('INVALID_CONFIG', place ? `${place}: ${problem}` : problem);
}
