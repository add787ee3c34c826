import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { DATA_ELEMENT_ID, type ReportData } from './model.ts';
import { printable } from './text.ts';

/**
 * The whole page. A run's text enters it only as base64, which no parser can mistake for markup,
 * and the policy lets nothing run or load but the page's own script and style.
 */
export function htmlOf(data: ReportData): string {
  const [script, style] = [builtPage('page.js'), builtPage('page.css')];
  const json = JSON.stringify(data, (_name, value: unknown) =>
    typeof value === 'string' ? printable(value) : value,
  );
  const policy = [
    "default-src 'none'",
    `script-src ${hashOf(script)}`,
    `style-src ${hashOf(style)}`,
    "base-uri 'none'",
    "form-action 'none'",
    "require-trusted-types-for 'script'",
  ];
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy.join('; ')}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>cachetree report</title>
<style>${style}</style>
</head>
<body>
<noscript>This report draws itself with JavaScript. It uses no network.</noscript>
<script id="${DATA_ELEMENT_ID}" type="application/gzip">${gzipSync(json).toString('base64')}</script>
<script>${script}</script>
</body>
</html>
`;
}

function builtPage(file: string): string {
  const manifest = createRequire(import.meta.url).resolve('@cachetree/report/package.json');
  return readFileSync(join(dirname(manifest), 'dist', 'page', file), 'utf8');
}

function hashOf(text: string): string {
  return `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
}
