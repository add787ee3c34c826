import { cacheTag } from 'next/cache';
import { connection } from 'next/server';
import { Suspense } from 'react';
import { read } from '../../read.js';

async function findRating() {
  'use cache';
  cacheTag('rating');
  return read('rating');
}

/** Rendered for each request, from a cached function. */
async function Rating() {
  await connection();
  return <h1>{await findRating()}</h1>;
}

export default function Page() {
  return (
    <Suspense>
      <Rating />
    </Suspense>
  );
}
