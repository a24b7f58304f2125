// Media: RTP, codecs, audio mixing and relay, run in child processes.
// It knows no SIP; the focus drives it through the control interface exported here.
export * from "./control.ts";
export { recordingDuration } from "./recording/ogg-opus.ts";
export { startMixer } from "./supervisor/mixer.ts";
