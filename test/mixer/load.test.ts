import { expect, onTestFinished, test, vi } from "vitest";
import { startMixerLoad } from "../../bench/mixer-load.ts";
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
