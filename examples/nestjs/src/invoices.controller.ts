import { Controller, Delete, Get, Inject, Param } from '@nestjs/common';
import type { Cache } from 'cachetree';
import { CACHETREE } from './cachetree.module.js';
import { render, type Rendering } from './render.js';

/** Cached by `getOrSet`, which unlike the interceptor never stores what a deletion has overtaken. */
@Controller('invoices')
export class InvoicesController {
  constructor(@Inject(CACHETREE) private readonly cache: Cache) {}

  @Get(':name')
  read(@Param('name') name: string): Promise<Rendering> {
    return this.cache.getOrSet(`invoice:${name}`, () => render(name));
  }

  @Delete(':name')
  async forget(@Param('name') name: string): Promise<void> {
    await this.cache.delete(`invoice:${name}`, { critical: true });
  }
}
