import { CACHE_MANAGER, CacheInterceptor } from '@nestjs/cache-manager';
import { Controller, Delete, Get, Inject, Param, UseInterceptors } from '@nestjs/common';
import type { Cache } from 'cache-manager';
import { render, type Rendering } from './render.js';

/** Cached by NestJS's own interceptor, under the URL. Nothing here knows of cachetree. */
@Controller('reports')
export class ReportsController {
  constructor(@Inject(CACHE_MANAGER) private readonly manager: Cache) {}

  @Get(':name')
  @UseInterceptors(CacheInterceptor)
  read(@Param('name') name: string): Rendering {
    return render(name);
  }

  @Delete(':name')
  async forget(@Param('name') name: string): Promise<void> {
    await this.manager.del(`/reports/${encodeURIComponent(name)}`);
  }
}
