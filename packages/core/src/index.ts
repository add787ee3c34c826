export type { CacheLimits, Config, KeysConfig, NodeConfig } from './config/config.ts';
export type { Duration } from './config/duration.ts';
export { invalidConfig } from './config/invalid.ts';
export { loadConfig, parseConfig } from './config/parse.ts';
export { CachetreeError, type ErrorCode } from './errors.ts';
export { systemClock, type Clock } from './ports/clock.ts';
export type * from './ports/store.ts';
export type * from './ports/transport.ts';
