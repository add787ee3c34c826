// For cachetree's own packages, which are released together. Not a public interface.
export { meetingSqlite } from './meeting.ts';
