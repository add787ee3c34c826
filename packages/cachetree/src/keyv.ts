export { createKeyv } from './keyv/create-keyv.ts';
export { KeyvCachetree, type KeyvCachetreeOptions } from './keyv/store.ts';
