import { CachetreeError } from '../errors.ts';
import { printable } from './printable.ts';

/** The one form of a configuration error: the file if there is one, the field, what is wrong. */
export function invalidConfig(
  source: { readonly file?: string; readonly line?: number },
  field: string,
  problem: string,
): CachetreeError {
  const origin = [source.file, source.line && `line ${source.line}`].filter(Boolean).join(', ');
  const message = [origin, field, problem].filter(Boolean).join(': ');
  return new CachetreeError('INVALID_CONFIG', printable(message));
}
