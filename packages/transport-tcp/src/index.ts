export { tcp } from './transport.ts';
