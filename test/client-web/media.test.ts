import { expect, test } from "vitest";
import { declaring } from "../../client-web/media/sdp.ts";
import { RecentSources, slotsBySource } from "../../client-web/media/sources.ts";

function sdp(audio: string, ...videos: string[]) {
  const pictures = videos.map((attributes) => `m=video 9 UDP/TLS/RTP/SAVPF 96\r\n${attributes}\r\n`);
  return `v=0\r\nm=audio 9 UDP/TLS/RTP/SAVPF 111\r\n${audio}\r\n${pictures.join("")}`;
}

const OFFER = sdp("a=sendrecv", "a=sendrecv", "a=recvonly");

test("mute and camera off each make their own m-line recvonly, and nothing else changes", () => {
  expect(declaring(OFFER, { audio: true, video: "camera" })).toBe(OFFER);
  expect(declaring(OFFER, { audio: false, video: "camera" })).toBe(sdp("a=recvonly", "a=sendrecv", "a=recvonly"));
  expect(declaring(OFFER, { audio: true, video: undefined })).toBe(sdp("a=sendrecv", "a=recvonly", "a=recvonly"));
});

test("a shared screen marks only the first video m-line as slides", () => {
  const marked = sdp("a=sendrecv", "a=sendrecv\r\na=content:slides", "a=recvonly");
  expect(declaring(OFFER, { audio: true, video: "screen" })).toBe(marked);
});

test("a muted answer that would only have sent is inactive", () => {
  expect(declaring(sdp("a=sendonly"), { audio: false, video: undefined })).toBe(sdp("a=inactive"));
});

test("a source stops counting once its timestamp stands still, though the browser goes on listing it", () => {
  const sources = new RecentSources(500);
  const listed = (ann: number, bo: number) => [
    { source: 1, rtpTimestamp: ann },
    { source: 2, rtpTimestamp: bo },
  ];
  expect(sources.update(listed(10, 10), 0)).toEqual(["1", "2"]);
  expect(sources.update(listed(10, 20), 400)).toEqual(["2", "1"]);
  expect(sources.update(listed(10, 30), 600)).toEqual(["2"]);
  expect(sources.update(listed(40, 30), 1200)).toEqual(["1"]);
});

test("someone who was moved to another slot is shown from the slot that had them last", () => {
  const slots = slotsBySource([
    { slot: "new", source: "1", at: 900 },
    { slot: "old", source: "1", at: 100 },
    { slot: "quiet", source: undefined, at: 0 },
  ]);
  expect([...slots]).toEqual([["1", "new"]]);
});
