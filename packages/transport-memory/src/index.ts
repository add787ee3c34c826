export { delayed } from './delayed.ts';
export { memory, type MemoryOptions } from './memory.ts';
export { virtualClock, type VirtualClock } from './virtual-clock.ts';
