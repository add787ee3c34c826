import { read } from '../read.js';

/** A static page. */
export default async function Home() {
  return <h1>{await read('headline', { cache: 'force-cache', next: { tags: ['headline'] } })}</h1>;
}
