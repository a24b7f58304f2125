import { PassThrough } from "node:stream";
import { expect, test } from "vitest";
import { lossy } from "../../server/log-output.ts";
import { openLog } from "../../server/log.ts";

function logged(details: object, message = "Something happened") {
  const lines: string[] = [];
  openLog("trace", { write: (line) => void lines.push(line) })("debug", message, details);
  return lines.join("");
}

test.each([
  "postgres://moim:s3cret@db.test/moim",
  "postgres://db.test/moim?password=s3cret",
  "smtps://me@example.test:p@s3cret@mail.test",
  "+1*=sip:account:s3cret@gateway.test",
  "<sip:board@example.test;PIN=s3cret>",
  "sip:board@example.test%3Bpin%3Ds3cret",
  "https://example.test/#token=s3cret",
  'Digest username="ann", response="s3cret"',
  "Bearer s3cret0123456789",
  "a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:s3cret+/=|2^20",
  "a=ice-pwd:s3cret",
  `${"x ".repeat(4086)}smtp://me:s3cret${"x".repeat(100)}@mail.test`,
])("secret %# is taken out of a message, a detail, an error and its cause", (text) => {
  const err = new Error(`Cannot use ${text}`, { cause: new AggregateError([new Error(text)]) });
  const line = logged({ list: [{ text }], err }, text);
  expect(line).toMatch(/\[hidden\]|…/);
  expect(line).not.toContain("s3cret");
});

test("details with a secret's name, and raw bytes, are hidden", () => {
  const secrets = { password: "s3cret", turnSecret: "s3cret", pin: 7, routeKey: "s3cret", data: Buffer.from("s3cret") };
  expect(JSON.parse(logged({ settings: secrets })).settings).toEqual({
    ...Object.fromEntries(Object.keys(secrets).map((name) => [name, "[hidden]"])),
    data: "[6 bytes]",
  });
});

test("what is no secret stays, and an error that holds itself is logged", () => {
  const details = { uri: "sip:ann@example.test:5060;transport=tcp", url: "http://example.test:80/a@b", hasPin: true };
  const err = Object.assign(new TypeError("broken"), { code: "E1" });
  expect(JSON.parse(logged({ ...details, err: Object.assign(err, { cause: err }) }))).toMatchObject({
    ...details,
    err: { type: "TypeError", message: "broken", code: "E1", stack: expect.stringContaining("log.test.ts") },
  });
});

test("a user's text can neither begin a line nor steer a terminal, and reads back as it was", () => {
  const user = 'a\n{"level":"fatal"}\u001b[2J\u009b2J\u2028\u202e%s 모임';
  const line = logged({ user }, user);
  expect(line).toMatch(/^[ -~모임]+\n$/);
  expect(JSON.parse(line)).toEqual({ level: "debug", time: expect.any(String), msg: user, user });
});

test("a reader that stands still costs bounded memory, and is told how many lines it lost", async () => {
  const stream = new PassThrough();
  let output!: ReturnType<typeof lossy>;
  let read = 0;
  const lost = await new Promise<number>((resolve) => {
    output = lossy(stream, resolve);
    for (let line = 0; line < 5000; line++) output.write("x".repeat(1000));
    expect(stream.writableLength).toBeLessThan(1_100_000);
    stream.on("data", (data: Buffer) => (read += data.length));
  });
  await new Promise((resolve) => stream.end(resolve));
  expect(read / 1000 + lost).toBe(5000);
});
