// For cachetree's own packages, which are released together. Not a public interface.
export { joinMesh } from './join-mesh.ts';
export { Member } from './member.ts';
export { meetingPluginFor } from './meeting-plugin.ts';
export { whereaboutsOf } from './whereabouts.ts';
