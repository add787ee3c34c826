import { createUseCacheHandler } from 'cachetree/next';

export default createUseCacheHandler({ store: process.env.DATABASE_URL });
