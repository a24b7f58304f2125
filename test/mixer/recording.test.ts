import { spawnSync } from "node:child_process";
import { appendFileSync, readFileSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { SAMPLES_PER_MS } from "../../mixer/codecs/codec.ts";
import { recordingDuration } from "../../mixer/index.ts";
import { RecordingFile } from "../../mixer/recording/file.ts";
import { SILENT_FRAME } from "../../mixer/recording/ogg-opus.ts";
import { OPUS, PCMU } from "./formats.ts";
import { catalogue } from "./handset.ts";
import { dialIn, testMixer } from "./loopback-phone.ts";
import { playRecording } from "./ogg.ts";
import { scratchFolder } from "./scratch-folder.ts";
import { amplitude, peak, render, silence, tone } from "./sound.ts";

const eventually = (check: () => unknown) => vi.waitFor(check, { timeout: 15_000, interval: 25 });
const newPath = () => join(scratchFolder(), "meeting.opus");
const unfailing = (cause: string) => expect.unreachable(cause);

function frames(hertz: number, ms: number): Uint8Array[] {
  const encoder = catalogue(OPUS)!.encoder(OPUS);
  return Array.from({ length: ms / 20 }, (_, index) => encoder.encode(render(tone(hertz), 320, 320 * index))!);
}

async function record(path: string, audio: readonly Uint8Array[]): Promise<void> {
  const file = await RecordingFile.open(path, unfailing);
  file.append(audio);
  await file.close();
}

describe("a recording's file", () => {
  test("is private, and goes on where it was closed", async () => {
    const path = newPath();
    await record(path, frames(400, 1500));
    await record(path, frames(900, 500));

    const samples = playRecording(path);
    expect(amplitude(samples.slice(0, 1500 * SAMPLES_PER_MS), 400)).toBeGreaterThan(5000);
    expect(amplitude(samples.slice(-400 * SAMPLES_PER_MS), 900)).toBeGreaterThan(5000);
    expect(await recordingDuration(path)).toBe(2014);
    expect(statSync(path).mode & 0o777).toBe(0o600);
  });

  test("is written each second, without being closed", async () => {
    const path = newPath();
    const file = await RecordingFile.open(path, unfailing);
    file.append(frames(400, 2500));

    await eventually(async () => expect(await recordingDuration(path)).toBe(2014));
    await file.close();
  });

  test("can be continued wherever a crash cut it off", async () => {
    const path = newPath();
    await record(path, Array(100).fill(SILENT_FRAME));
    const whole = readFileSync(path);

    for (let length = 0; length < whole.length; length += 17) {
      writeFileSync(path, whole.subarray(0, length));
      const before = await recordingDuration(path);
      await record(path, [SILENT_FRAME]);

      expect([0, 14, 1014]).toContain(before);
      expect(await recordingDuration(path)).toBe(Math.max(14, before) + 20);
      expect(peak(playRecording(path))).toBe(0);
    }
  });

  test("loses only its torn page when a power cut leaves zeros at its end", async () => {
    const path = newPath();
    await record(path, frames(400, 2000));
    truncateSync(path, statSync(path).size - 100);
    appendFileSync(path, Buffer.alloc(200_000));

    await record(path, []);

    expect(playRecording(path)).toHaveLength(1020 * SAMPLES_PER_MS);
  });

  test.each(["x", "Minutes of the meeting. ".repeat(20)])("never replaces another file", async (text) => {
    const path = newPath();
    writeFileSync(path, text);

    await expect(record(path, [])).rejects.toThrow(`Cannot record to ${path}: it holds something other than`);
    expect(readFileSync(path, "utf8")).toBe(text);
  });

  test("gives up when too much is waiting for the disk", async () => {
    const [path, failed] = [newPath(), vi.fn()];
    const file = await RecordingFile.open(path, failed);
    for (let minute = 0; minute < 20; minute++) file.append(Array(3000).fill(SILENT_FRAME));
    await file.close();

    expect(failed.mock.calls).toEqual([["Cannot write the recording: the disk does not keep up"]]);
    expect(playRecording(path)).not.toHaveLength(0);
  });

  test("that can grow no more reports why, and is left whole", () => {
    const path = newPath();
    const built = (name: string) => JSON.stringify(new URL(`../../dist/mixer/recording/${name}.js`, import.meta.url));
    const script = `
      const { RecordingFile } = await import(${built("file")});
      const { SILENT_FRAME } = await import(${built("ogg-opus")});
      const file = await RecordingFile.open(process.argv[1], console.log);
      file.append(Array(5000).fill(SILENT_FRAME));
      await file.close();`;
    const node = [process.execPath, "--input-type=module", "-e", script, path];

    const { stdout } = spawnSync("sh", ["-c", 'ulimit -f 2 && exec "$@"', "sh", ...node], { encoding: "utf8" });

    expect(stdout).toMatch(/^Cannot write the recording: EFBIG.*\n$/);
    expect(playRecording(path).length).toBeGreaterThan(3000 * SAMPLES_PER_MS);
  });
});

test("a room refuses to record without a mix, to a bad path, or twice to one file", async () => {
  const [{ mixer }, path, events] = [testMixer(), newPath(), { stopped: unfailing }];
  const room = mixer.openRoom("mix");
  await expect(mixer.openRoom("relay").record(path, events)).rejects.toThrow("A relay room has no mix");

  const first = await room.record(path, events);
  await expect(room.record(join(path, "under-a-file"), events)).rejects.toThrow("Cannot record to");
  await expect(room.record(path, events)).rejects.toThrow("being recorded to already");
  void first.stop();
  await room.record(path, events);
  await mixer.close();

  expect(playRecording(path)).not.toHaveLength(0);
});

test("a recording, a mute and a prompt outlast their media process, and the recording keeps real time", async () => {
  const [{ mixer, pids }, path] = [testMixer(), newPath()];
  const room = mixer.openRoom("mix");
  const [ann, bo] = [await dialIn(room, PCMU, tone(400)), await dialIn(room, PCMU, silence)];
  bo.stream.setStanding({ admitted: true, muted: true });
  await bo.stream.statistics();
  bo.handset.sound = tone(1500);
  const recording = await room.record(path, { stopped: unfailing });
  const startedAt = performance.now();
  await eventually(async () => expect(await recordingDuration(path)).toBeGreaterThan(1000));

  bo.stream.play(["join"]);
  process.kill(pids[0]!, "SIGKILL");
  await eventually(() => expect(pids).toHaveLength(2));
  ann.handset.sound = tone(1200);
  await eventually(() => expect(bo.log).toContain("played"));
  await recording.stop();
  const elapsed = performance.now() - startedAt;

  const samples = playRecording(path);
  const loudest = (hertz: number) =>
    Math.max(
      ...Array.from({ length: samples.length / 640 }, (_, i) =>
        amplitude(samples.slice(640 * i, 640 * i + 640), hertz),
      ),
    );
  expect([400, 1200, 1500].map((hertz) => loudest(hertz) > 1500)).toEqual([true, true, false]);
  expect(Math.abs(samples.length / SAMPLES_PER_MS - elapsed)).toBeLessThan(500);
});
