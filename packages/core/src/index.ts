export type { CacheLimits, Config, KeysConfig, NodeConfig } from './config/config.ts';
export { invalidConfig } from './config/invalid.ts';
export { CachetreeError, type ErrorCode } from './errors.ts';
export { systemClock, type Clock } from './ports/clock.ts';
export type * from './ports/store.ts';
export type * from './ports/transport.ts';
