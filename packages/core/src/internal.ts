// For cachetree's own packages, which are released together. Not a public interface.
export { messageOf } from './errors.ts';
export { memoryStore } from './store/memory-store.ts';
export { toMilliseconds } from './config/duration.ts';
export { printable } from './config/printable.ts';
export { redactSecrets } from './config/secrets.ts';
export { invalidField, validate, type FieldPath, type Source } from './config/source.ts';
export { decodeText, readTextFile } from './config/text.ts';
export { levelOf, nodesAt, type Level } from './config/topology.ts';
export { parseYaml } from './config/yaml.ts';
export { decodeValue, encodeValue } from './values/codec.ts';
export { freePorts } from './free-ports.ts';
export * from './store/durable.ts';
