import { fileURLToPath } from 'node:url';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

export default {
  cacheComponents: true,
  partialPrefetching: true,
  cacheHandler: here('cache/pages.js'),
  cacheHandlers: { default: here('cache/functions.js'), remote: here('cache/functions.js') },
};
