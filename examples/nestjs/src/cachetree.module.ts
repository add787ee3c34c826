import { Inject, Module, type OnApplicationShutdown } from '@nestjs/common';
import { createCache, type Cache } from 'cachetree';

export const CACHETREE = Symbol('cachetree');

/** The one cache of this process. Every process that names the same store shares its values. */
@Module({
  providers: [
    { provide: CACHETREE, useFactory: () => createCache({ store: process.env.DATABASE_URL }) },
  ],
  exports: [CACHETREE],
})
export class CachetreeModule implements OnApplicationShutdown {
  constructor(@Inject(CACHETREE) private readonly cache: Cache) {}

  /** Otherwise critical writes elsewhere would wait for this process's lease to run out. */
  onApplicationShutdown(): Promise<void> {
    return this.cache.close();
  }
}
