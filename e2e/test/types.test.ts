import { fileURLToPath } from 'node:url';
import ts from 'typescript';
import { expect, test } from 'vitest';

const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));

test('natural uses compile with the right types, and mistakes do not', () => {
  const usage = pathOf('typed-usage.ts');
  const { options } = ts.getParsedCommandLineOfConfigFile(
    pathOf('../../tsconfig.base.json'),
    {},
    ts.sys,
  );
  const program = ts.createProgram([usage], options);
  const diagnostics = ts.getPreEmitDiagnostics(program, program.getSourceFile(usage));
  expect(ts.formatDiagnostics(diagnostics, ts.createCompilerHost(options))).toBe('');
});
