/// <reference lib="dom" />
import type { Page } from "playwright-core";
import type { Recording } from "../phones/tones.ts";

declare const MediaStreamTrackProcessor: new (init: { track: MediaStreamTrack; maxBufferSize: number }) => {
  readonly readable: ReadableStream<AudioData>;
};

/** The next seconds of what the page's audio element plays. */
export async function record(page: Page, seconds: number): Promise<Recording> {
  const { sampleRate, base64 } = await page.locator("audio").evaluate(async (audio: HTMLAudioElement, seconds) => {
    if (audio.paused) await new Promise((resolve) => audio.addEventListener("playing", resolve, { once: true }));
    const track = (audio.srcObject as MediaStream).getAudioTracks()[0]!.clone();
    const reader = new MediaStreamTrackProcessor({ track, maxBufferSize: 1000 }).readable.getReader();
    let [text, heard, sampleRate] = ["", 0, 48_000];
    while (heard < seconds) {
      const { value: block } = await reader.read();
      if (block === undefined) break;
      const samples = new Float32Array(block.numberOfFrames);
      block.copyTo(samples, { planeIndex: 0, format: "f32-planar" });
      text += String.fromCharCode(...new Uint8Array(samples.buffer));
      sampleRate = block.sampleRate;
      heard += samples.length / sampleRate;
      block.close();
    }
    track.stop();
    return { sampleRate, base64: btoa(text) };
  }, seconds);
  return { sampleRate, samples: new Float32Array(Uint8Array.from(Buffer.from(base64, "base64")).buffer) };
}
