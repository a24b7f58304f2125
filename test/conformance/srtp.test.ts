import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { Gcm } from "../../mixer/srtp/gcm.ts";
import { deriveKeys } from "../../mixer/srtp/suites.ts";
import { specPath } from "../support/spec.ts";

/** Returns a reader of the hexadecimal that follows a label in one section of an RFC. */
function vectors(rfc: string, section: string): (label: string) => Buffer {
  const text = readFileSync(specPath("rfc", `${rfc}.txt`), "latin1").replace(
    /^(.*\[Page \d+\]|\f?RFC \d+ .*|\f)$/gm,
    "",
  );
  const body = text.slice(text.indexOf(`\n${section}.  `));
  return (label) => {
    const hex = new RegExp(`${label}:((?:\\s+(?:[0-9a-fA-F]{2})+(?=\\s))+)`).exec(body)![1]!;
    return Buffer.from(hex.replace(/\s/g, ""), "hex");
  };
}

function gcm(read: (label: string) => Buffer): Gcm {
  const keys = { encryption: read("Key"), salt: read("salt") };
  return new Gcm(keys, keys);
}

test("session keys are derived as in RFC 3711 §B.3", () => {
  const read = vectors("rfc3711", "B.3");

  const { encryption, salt } = deriveKeys(read("master key"), read("master salt"), "rtp");

  expect([encryption, salt]).toEqual([read("cipher key"), read("cipher salt")]);
});

describe("RFC 7714", () => {
  test.each(["16.1.1", "16.2.1"])("RTP is sealed and opened as in §%s", (section) => {
    const read = vectors("rfc7714", section);
    const [plain, sealed] = [read("following packet"), read("tagged packet")];

    expect(gcm(read).sealRtp(plain, 12, plain.readUInt16BE(2))).toEqual(sealed);
    expect(gcm(read).openRtp(sealed, 12, plain.readUInt16BE(2))).toEqual(plain);
  });

  test("RTCP is sealed as in §17.1", () => {
    const read = vectors("rfc7714", "17.1");
    const sealed = read("tagged packet");

    expect(gcm(read).sealRtcp(read("following packet"), sealed.readUInt16BE(sealed.length - 2))).toEqual(sealed);
  });

  test.each(["17.2", "17.4"])("RTCP is opened as in §%s", (section) => {
    const read = vectors("rfc7714", section);

    const opened = gcm(read).openRtcp(read("following packet"));

    expect(opened?.packet).toEqual(vectors("rfc7714", "17.1")("following packet"));
  });
});
