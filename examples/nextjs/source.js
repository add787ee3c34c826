// Stands for the service that has the shop's data. Its answers count the reads, so a page that
// does not change came from the cache.
import { createServer } from 'node:http';

let reads = 0;
const server = createServer(({ url }, response) => response.end(`${url.slice(1)} ${++reads}`));
server.listen(process.env.SOURCE_PORT ?? 4000, '127.0.0.1', () => console.log('ready'));
