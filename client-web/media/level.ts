const POLL_MS = 80;
/** The level that reads as nothing, in dB below full scale. */
const FLOOR_DB = 60;
const SPEECH_LEVEL = 0.35;
/** Bridges the gaps between words. */
const SPEECH_HOLD_MS = 700;

/** Reports a track's loudness, from 0 to 1, until the returned function is called. */
export function watchLevel(track: MediaStreamTrack, report: (level: number, isSpeech: boolean) => void): () => void {
  const context = new AudioContext();
  const analyser = new AnalyserNode(context, { fftSize: 2048 });
  context.createMediaStreamSource(new MediaStream([track])).connect(analyser);
  const samples = new Float32Array(analyser.fftSize);
  let spokeAt = -Infinity;
  const poll = setInterval(() => {
    analyser.getFloatTimeDomainData(samples);
    const power = samples.reduce((sum, sample) => sum + sample * sample, 0) / samples.length;
    const level = Math.max(0, 1 + (10 * Math.log10(power)) / FLOOR_DB);
    if (level > SPEECH_LEVEL) spokeAt = performance.now();
    report(level, performance.now() - spokeAt < SPEECH_HOLD_MS);
  }, POLL_MS);
  return () => {
    clearInterval(poll);
    report(0, false);
    void context.close();
  };
}
