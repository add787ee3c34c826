#!/usr/bin/env node
// The repository's own `cachetree`: in a checkout, or installed by its git URL (see prepare.js).
import { existsSync } from 'node:fs';

const main = ['packages/cli', 'dist/node_modules/@cachetree/cli']
  .map((folder) => new URL(`../../${folder}/dist/main.js`, import.meta.url))
  .find(existsSync);

if (main) {
  await import(main.href);
} else {
  console.error('error: cachetree is not built. In a checkout, run `npm run build` first.');
  process.exitCode = 2;
}
