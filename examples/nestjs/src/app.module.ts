import { CacheModule } from '@nestjs/cache-manager';
import { Module } from '@nestjs/common';
import type { Cache } from 'cachetree';
import { createKeyv } from 'cachetree/keyv';
import { CACHETREE, CachetreeModule } from './cachetree.module.js';
import { InvoicesController } from './invoices.controller.js';
import { ReportsController } from './reports.controller.js';

@Module({
  imports: [
    CachetreeModule,
    CacheModule.registerAsync({
      imports: [CachetreeModule],
      inject: [CACHETREE],
      useFactory: (cache: Cache) => ({
        // With `critical`, a deletion resolves only once no process can serve the old value.
        stores: [createKeyv(cache, { critical: true })],
        ttl: 600_000,
      }),
    }),
  ],
  controllers: [ReportsController, InvoicesController],
})
export class AppModule {}
