#!/usr/bin/env node
// The repository's own `cachetree`: in a checkout, or installed by its git URL (see prepare.js).
import { existsSync } from 'node:fs';

const main = new URL('../../packages/cachetree/dist/main.js', import.meta.url);

if (existsSync(main)) {
  await import(main.href);
} else {
  console.error('error: cachetree is not built. In a checkout, run `npm run build` first.');
  process.exitCode = 2;
}
