import { expect, test } from "vitest";
import { audioSdp } from "../../support/virtual/call.ts";
import { office } from "../../support/virtual/office.ts";

test.each([
  [10, 20],
  [30, 20],
  [40, 40],
])("a GSM phone that asks for packets of %i ms is sent whole frames, %i ms of them", async (asked, packetTime) => {
  const { ann, mixer } = await office();
  await ann.call("standup", { sdp: audioSdp({ formats: "3", lines: [`a=ptime:${asked}`] }) });

  expect(mixer.streams[0]?.settings).toMatchObject({ sendFormats: [{ name: "GSM" }], packetTime });
});
