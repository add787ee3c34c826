import { read } from '../../read.js';

/** A static page with 2 MB of text. */
export default async function Catalog() {
  const items = Array.from({ length: 180_000 }, (_, n) => `item ${100_000 + n}`);
  return (
    <>
      <h1>{await read('catalog', { cache: 'force-cache' })}</h1>
      <pre>{items.join('\n')}</pre>
    </>
  );
}
