import { invalidField, isMapping, type FieldPath, type Source } from './source.ts';

const REFERENCE = /\$\$\{|\$\{(?:([A-Za-z_]\w*)\})?/g;

/**
 * Fills in each `${NAME}` in string values. It runs after parsing and only once, so a variable
 * can inject neither YAML nor another reference.
 */
export function expandVariables(source: Source, variables: NodeJS.ProcessEnv): unknown {
  function expand(value: unknown, path: FieldPath): unknown {
    if (typeof value === 'string') {
      return value.replace(REFERENCE, (match, name?: string) =>
        match === '$${' ? '${' : lookUp(name, path),
      );
    }
    if (Array.isArray(value)) return value.map((item, index) => expand(item, [...path, index]));
    if (!isMapping(value)) return value;
    return Object.fromEntries(
      Object.entries(value).map(([key, item]) => [key, expand(item, [...path, key])]),
    );
  }

  function lookUp(name: string | undefined, path: FieldPath): string {
    if (name === undefined) {
      throw invalidField(source, path, 'write ${NAME} for a variable, or $${ for a literal ${');
    }
    const text = variables[name];
    if (typeof text === 'string') return text;
    throw invalidField(source, path, `the environment variable ${name} is not set`);
  }

  return expand(source.value, []);
}
