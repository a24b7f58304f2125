import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { EVENTS, G722, keysFor, OPUS, PCMA, PCMU } from "./formats.ts";
import { boundSocket, dialIn, ignored, PORTS, testMixer } from "./loopback-phone.ts";
import { silence, tone } from "./sound.ts";

const eventually = (check: () => unknown) => vi.waitFor(check, { timeout: 15_000, interval: 50 });

/** An orphan that nobody has reaped still has its identifier, but has ended. */
function isRunning(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return process.platform !== "linux" || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}

describe("through a real media process", () => {
  test("callers in four codecs hear the talkers and not themselves", async () => {
    const room = testMixer().mixer.openRoom("mix");
    const ann = await dialIn(room, OPUS, tone(400));
    const bo = await dialIn(room, G722, tone(700), { srtp: keysFor("AES_CM_128_HMAC_SHA1_80") });
    const cy = await dialIn(room, PCMU, tone(1100));
    const di = await dialIn(room, PCMA, silence);

    await eventually(() => {
      const heard = [ann, bo, cy, di].map(({ handset }) => [400, 700, 1100].filter((hz) => handset.hears(hz) > 2000));
      expect(heard).toEqual([
        [700, 1100],
        [400, 1100],
        [400, 700],
        [400, 700, 1100],
      ]);
      expect(cy.handset.hears(1100)).toBeLessThan(300);
    });
  });

  test("a stream reports its source, digits, figures and silence", async () => {
    const ann = await dialIn(testMixer({ mediaTimeoutMs: 300 }).mixer.openRoom("mix"), PCMU, tone(400));
    await eventually(() => expect(ann.log).toContain(`source ${ann.handset.ssrc}`));
    ann.send(ann.handset.packet(Uint8Array.of(11, 0x80, 3, 0), EVENTS.payloadType));
    await eventually(() => expect(ann.handset.packets).not.toHaveLength(0));
    ann.stop();

    await eventually(() => expect(ann.log).toEqual(expect.arrayContaining(["digit #", "silent"])));
    const figures = await ann.stream.statistics();
    expect(figures.packetsReceived).toBeGreaterThan(1);
    expect(figures.packetsSent).toBeGreaterThan(0);
  });

  test("rooms do not hear each other, and each takes a new process up to the limit", async () => {
    const { mixer, pids } = testMixer({ processes: 2 });
    const [first, second, third] = [mixer.openRoom("mix"), mixer.openRoom("mix"), mixer.openRoom("mix")];
    expect(pids).toEqual([]);

    await dialIn(first, PCMU, tone(400));
    await dialIn(second, PCMU, tone(700));
    await dialIn(third, PCMU, tone(1100));
    const { handset } = await dialIn(third, PCMU, silence);

    // A gap in a tone sounds at every pitch, so both are judged in one clean stretch.
    await eventually(() => {
      expect(handset.hears(1100)).toBeGreaterThan(4000);
      expect(handset.hears(400) + handset.hears(700)).toBeLessThan(300);
    });
    expect(pids).toHaveLength(2);
  });

  test("media works over IPv6", async () => {
    const room = testMixer({ host: "::1" }).mixer.openRoom("mix");
    await dialIn(room, PCMU, tone(400), { host: "::1" });
    const { handset } = await dialIn(room, PCMU, silence, { host: "::1" });

    await eventually(() => expect(handset.hears(400)).toBeGreaterThan(4000));
  });
});

describe("ports", () => {
  test("a pair of which either port is busy is passed over", async () => {
    await boundSocket(9400);
    await boundSocket(9403);
    const room = testMixer({ ports: { first: 9399, last: 9406 } }).mixer.openRoom("mix");

    expect((await room.openStream("audio", ignored)).port).toBe(9404);
    await expect(room.openStream("audio", ignored)).rejects.toThrow("No media port is free");
  });

  test("a closed stream's ports can be taken at once, even by another process", async () => {
    const { mixer } = testMixer({ ports: { first: 9410, last: 9411 }, processes: 2 });
    const stream = await mixer.openRoom("mix").openStream("audio", ignored);

    stream.close();

    expect((await mixer.openRoom("relay").openStream("video", ignored)).port).toBe(9410);
  });

  test("streams opened together get different ports", async () => {
    const room = testMixer().mixer.openRoom("mix");
    const streams = await Promise.all(Array.from({ length: 40 }, () => room.openStream("audio", ignored)));

    expect(new Set(streams.map(({ port }) => port)).size).toBe(40);
  });

  test("a room that closes while a stream is opening gives the port back", async () => {
    const { mixer } = testMixer({ ports: { first: 9420, last: 9421 } });
    const room = mixer.openRoom("mix");
    const opening = room.openStream("audio", ignored);

    room.close();

    await expect(opening).rejects.toThrow("The room is closed");
    expect((await mixer.openRoom("mix").openStream("audio", ignored)).port).toBe(9420);
  });
});

describe("the life of a media process", () => {
  test.each(["mix", "relay"] as const)("a %s room outlives its process, under new SRTP keystreams", async (mode) => {
    const { mixer, pids } = testMixer();
    const room = mixer.openRoom(mode);
    const ann = await dialIn(room, PCMU, tone(400), { srtp: keysFor("AEAD_AES_128_GCM"), sequence: 65_500 });
    const bo = await dialIn(room, PCMU, silence, { srtp: keysFor("AES_CM_128_HMAC_SHA1_80") });
    await eventually(() => expect(bo.handset.hears(400, 1200)).toBeGreaterThan(4000));
    const before = bo.handset.packets.at(-1)!.ssrc;

    process.kill(pids[0]!, "SIGKILL");
    await eventually(() => expect(pids).toHaveLength(2));
    ann.handset.sound = tone(900);

    await eventually(() => expect(bo.handset.hears(900)).toBeGreaterThan(4000));
    expect(bo.handset.packets.at(-1)!.ssrc).not.toBe(before);
    expect(bo.handset.rejected).toBe(0);
    expect(ann.log).toEqual([`source ${ann.handset.ssrc}`]);
  });

  test("a room whose processes keep dying fails its streams", async () => {
    const { mixer, pids } = testMixer();
    const { log } = await dialIn(mixer.openRoom("mix"), PCMU, silence);

    for (let killed = 0; killed < 4; killed++) {
      await eventually(() => expect(pids).toHaveLength(killed + 1));
      process.kill(pids[killed]!, "SIGKILL");
    }

    await eventually(() => expect(log).toContain("failed The media process keeps ending (SIGKILL)"));
    expect(pids).toHaveLength(4);
  });

  test("a process that hangs is replaced", async () => {
    vi.useFakeTimers({ toFake: ["setInterval", "clearInterval"] });
    onTestFinished(() => void vi.useRealTimers());
    const { mixer, pids } = testMixer();
    await mixer.openRoom("mix").openStream("audio", ignored);

    process.kill(pids[0]!, "SIGSTOP");
    vi.advanceTimersByTime(11_000);

    await eventually(() => expect(pids).toHaveLength(2));
    expect(isRunning(pids[0]!)).toBe(false);
  });

  test("closing the mixer ends its processes and refuses new streams", async () => {
    const { mixer, pids } = testMixer();
    await mixer.openRoom("mix").openStream("audio", ignored);

    await mixer.close();

    expect(pids.map(isRunning)).toEqual([false]);
    await expect(mixer.openRoom("mix").openStream("audio", ignored)).rejects.toThrow("closed");
  });

  test("a media process ends when its parent is killed", async () => {
    const script = `
      const { startMixer } = await import(${JSON.stringify(new URL("../../dist/mixer/index.js", import.meta.url))});
      let pid;
      const log = (level, message, details) => (pid = details.mediaPid);
      const mixer = startMixer({ host: "127.0.0.1", ports: ${JSON.stringify(PORTS)}, processes: 1, mediaTimeoutMs: 1e5, log });
      await mixer.openRoom("mix").openStream("audio", {});
      process.stdout.write(String(pid));`;
    const parent = spawn(process.execPath, ["--input-type=module", "-e", script]);
    onTestFinished(() => void parent.kill("SIGKILL"));
    const pid = Number(String(await once(parent.stdout, "data")));
    expect(isRunning(pid)).toBe(true);

    parent.kill("SIGKILL");

    await eventually(() => expect(isRunning(pid)).toBe(false));
  });
});
