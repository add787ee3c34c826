// For cachetree's own packages, which are released together. Not a public interface.
export { messageOf } from './errors.ts';
export { memoryStore } from './store/memory-store.ts';
