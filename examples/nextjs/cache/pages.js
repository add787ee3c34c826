import { createCacheHandler } from 'cachetree/next';

export default createCacheHandler({ store: process.env.DATABASE_URL });
