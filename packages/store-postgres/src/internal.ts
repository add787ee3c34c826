// For cachetree's own packages, which are released together. Not a public interface.
export { meetingPostgres } from './meeting.ts';
export { createScratchSchema, isOnThisHost, storeExists } from './scratch.ts';
export { track, trackCall, untrack, untrackCall } from './tracking.ts';
