export function identifier(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** It means the same whatever `standard_conforming_strings` is. */
export function literal(text: string): string {
  const quoted = `'${text.replace(/['\\]/g, '$&$&')}'`;
  return text.includes('\\') ? `E${quoted}` : quoted;
}

export interface SqlFunction {
  readonly name: string;
  readonly parameters: string;
  readonly returns: string;
  readonly runsAs: 'DEFINER' | 'INVOKER';
  /** PL/pgSQL, which must name the schema of all that is not built in. */
  readonly body: string;
}

/** Without it, a caller's own operators and temporary tables would run with the owner's rights. */
export const PINNED_PATH = 'SET search_path = pg_catalog, pg_temp';

export function createFunction({ name, parameters, returns, runsAs, body }: SqlFunction): string {
  return `
    CREATE FUNCTION ${name}(${parameters}) RETURNS ${returns}
    LANGUAGE plpgsql SECURITY ${runsAs} ${PINNED_PATH} AS ${literal(body)};
    REVOKE ALL ON FUNCTION ${name} FROM PUBLIC;`;
}

/** SQL for a hash of the text that `expression` gives, in hexadecimal. */
export function hashOf(expression: string): string {
  return `encode(sha256(convert_to(${expression}, getdatabaseencoding())), 'hex')`;
}
