import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parseDigest } from "../../sip/digest/digest.ts";
import { contentOf, parseMessage, readPidf, readSdp, Refusal } from "../../sip/index.ts";
import { readXml } from "../../sip/xml/index.ts";
import { specPath } from "../support/spec.ts";
import { valueOf } from "../support/virtual/watch.ts";

const FOLDER = specPath("../peers/captures");
const FILES = readdirSync(FOLDER);

const BODY_CHECKS: Record<string, (data: Buffer) => void> = {
  "application/sdp": (data) =>
    expect(valueOf(readSdp(data.toString())).media).toHaveLength(data.toString().match(/^m=/gm)!.length),
  "application/pidf+xml": (data) =>
    expect(valueOf(readPidf(data, {})).tuples).toHaveLength(data.toString().match(/<basic>(?!unknown)/g)?.length ?? 0),
  "application/resource-lists+xml": (data) => expect(valueOf(readXml(data)).name).toBe("resource-lists"),
  "message/sipfrag": (data) => expect(data.toString()).toMatch(/^SIP\/2\.0 \d{3} /),
  "text/plain": (data) => expect(data.toString()).toMatch(/\w/),
};

test("there are captures of all three phones", () => {
  expect(new Set(FILES.map((file) => file.split("-")[0]))).toEqual(new Set(["baresip", "linphone", "twinkle"]));
});

test.each(FILES)("%s is read, with its credentials and its body", (file) => {
  const data = readFileSync(join(FOLDER, file));
  const parsed = parseMessage(data);
  if (parsed.kind === "malformed" || parsed.kind === "noise") throw new Error(JSON.stringify(parsed));
  const message = parsed.kind === "request" ? parsed.request : parsed.response;
  expect(message.body).toEqual(data.subarray(data.indexOf("\r\n\r\n") + 4));
  for (const value of ["authorization", "proxy-authorization"].flatMap((key) => message.headers.lines(key))) {
    expect(parseDigest(value)?.get("response")).toMatch(/^[\da-f]+$/);
  }
  if (message.body.length === 0) return;
  const type = message.headers.get("content-type")!.split(";")[0]!;
  const content = contentOf(message, [type], 256 * 1024)!;
  if (content instanceof Refusal) throw new Error(content.cause);
  BODY_CHECKS[type]!(content.data);
});
