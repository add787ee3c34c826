import { connection } from 'next/server';
import { Suspense } from 'react';
import { read } from '../../read.js';

/** Rendered for each request, from a cached `fetch`. */
async function Price() {
  await connection();
  return <h1>{await read('price', { cache: 'force-cache', next: { tags: ['price'] } })}</h1>;
}

export default function Page() {
  return (
    <Suspense>
      <Price />
    </Suspense>
  );
}
