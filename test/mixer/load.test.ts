import { expect, onTestFinished, test, vi } from "vitest";
import { Punctuality } from "../../bench/loads/punctuality.ts";
import { markedData, Screen } from "../../bench/loads/screen.ts";
import { startMixerLoad } from "../../bench/mixer-load.ts";
import { writeRtp } from "../../mixer/rtp/packet.ts";
import { OPUS, PCMU, settingsFor } from "./formats.ts";
import { boundSocket, ignored, testMixer } from "./loopback-phone.ts";

test.each([["opus", OPUS] as const, ["PCMU", PCMU] as const])(
  "the %s load finds no fault in our mixer",
  async (codec, format) => {
    const room = testMixer({ ports: { first: 9500, last: 9599 } }).mixer.openRoom("mix");
    const load = await startMixerLoad({ callers: 8, codec });
    onTestFinished(() => load.close());

    for (const [caller, port] of load.ports.entries()) {
      const stream = await room.openStream("audio", ignored);
      stream.configure({ ...settingsFor(format, "127.0.0.1", port), rtcpMux: true });
      load.connect(caller, stream.port);
    }

    await vi.waitFor(async () => expect((await load.measure(1)).faults).toEqual([]), { timeout: 20_000 });
  },
);

test("the load is not fooled by a server that only echoes", async () => {
  const echo = await boundSocket();
  echo.on("message", (bytes, from) => echo.send(bytes, from.port, from.address));
  const load = await startMixerLoad({ callers: 3, talkers: 2, codec: "PCMU" });
  onTestFinished(() => load.close());
  load.connect(0, echo.address().port);

  await vi.waitFor(
    async () => {
      const { faults } = await load.measure(0.5);
      expect(faults.slice(0, 2)).toEqual(["caller 0 hears itself", "caller 0 does not hear talker 1"]);
      expect(faults[2]).toMatch(/^caller 1 got 0 of/);
    },
    { timeout: 20_000 },
  );
});

test("a frame is late when it is more than a packet time behind, also in a stream that only drifts", () => {
  const framesWith = (behind: (frame: number) => number | undefined) => {
    const stream = new Punctuality(8000);
    for (let frame = 0; frame < 100; frame++) {
      const delay = behind(frame);
      if (delay !== undefined) stream.note({ timestamp: (160 * frame - 800) >>> 0 }, 5000 + 20 * frame + delay);
    }
    return stream.over(2020);
  };

  expect(framesWith((frame) => (frame % 2) * 19)).toEqual({ due: 100, missing: 0, late: 0, worstMs: 19 });
  expect(framesWith((frame) => [45, 25, 5][frame] ?? 0)).toMatchObject({ late: 2, worstMs: 45 });
  expect(framesWith((frame) => frame / 2)).toMatchObject({ late: 59 });
  expect(framesWith((frame) => (frame < 90 ? 0 : undefined))).toMatchObject({ missing: 10, late: 0 });
});

test("a viewer of the video load notices a packet that is lost, repeated, cut short or not meant for it", () => {
  const screen = new Screen([1, 2]);
  const show = (camera: number, serial: number, length = Infinity) => {
    const header = { marker: false, payloadType: 96, sequence: 0, timestamp: 0, ssrc: 1 };
    screen.receive(writeRtp(header, Buffer.concat([Buffer.of(0), markedData(camera, serial).subarray(0, length)])));
  };

  for (const serial of [7, 8]) show(1, serial);
  expect([screen.faults, screen.has([0, 8, 0])]).toEqual([[], false]);
  show(2, 1);
  expect([screen.has([0, 8, 1]), screen.has([0, 9, 1])]).toEqual([true, false]);

  for (const serial of [10, 10]) show(1, serial);
  show(1, 11, 500);
  show(0, 1);
  expect(screen.faults).toHaveLength(4);
});
