export { createCache } from './create-cache.ts';
export type { CreateCacheOptions } from './api.ts';
export { CachetreeError } from '@cachetree/core';
export type {
  Cache,
  CallOptions,
  CallTrace,
  ClientOptions,
  Config,
  DeleteOptions,
  Duration,
  Entry,
  ErrorCode,
  InvalidateOptions,
  KeysOptions,
  LoadOptions,
  ReadOptions,
  Serializer,
  Stats,
  Ttl,
  WriteOptions,
  WriteResult,
} from '@cachetree/core';
