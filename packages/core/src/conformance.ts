export type { ConformanceCase } from './conformance/case.ts';
export { transportConformance, type TransportConformanceOptions } from './conformance/transport.ts';
export { storeConformance, type StoreUnderTest } from './conformance/store.ts';
