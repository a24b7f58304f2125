import { expect, test } from "vitest";
import { resolveSettings, type Flags } from "../../../server/config/index.ts";
import { redactText } from "../../../server/redaction.ts";

const resolved = (flags: Flags) => resolveSettings({ database: "postgres://db/moim", ...flags }, {});

test("each NATS URL gives a server and its credentials", async () => {
  const { nats } = await resolved({ nats: "nats://One, TLS://ann:p%2Fw@[::1]:4443/,nats://t0ken@192.0.2.7" });
  expect(nats).toEqual([
    { host: "one", port: 4222, tls: false },
    { host: "::1", port: 4443, tls: true, user: "ann", password: "p/w" },
    { host: "192.0.2.7", port: 4222, tls: false, token: "t0ken" },
  ]);
});

test.each([
  "http://ann:hunter2@one",
  "nats://ann:hunter2/x@one",
  "nats://ann:hunter2,x@one",
  "nats://ann:hunter2%@one",
  "nats://ann:hunter2@one:70000",
  "nats://:hunter2@one",
  "nats://",
])("%s is refused without being repeated", async (nats) => {
  await expect(resolved({ nats })).rejects.toThrow(/^--nats must be a list of URLs(?!.*hunter2)/);
});

test.each([
  [{ nats: "nats://one", database: undefined }, "nats needs database as well"],
  [{ natsCa: "ca.pem" }, "nats-ca needs nats as well"],
  [{ nats: "tls://one", natsCert: "cert.pem" }, "nats-cert needs nats-key as well"],
  [{ nodeName: "node one" }, "--node-name must be a name"],
])("%o is refused", async (flags, message) => {
  await expect(resolved(flags)).rejects.toThrow(message);
});

test("NATS passwords, tokens and seeds stay out of the log", () => {
  expect(redactText(`nats://one,nats://t0ken@two:4222,tls://ann:hunter2@three SU${"A".repeat(56)}`)).toBe(
    "nats://one,nats://[hidden]@two:4222,tls://ann:[hidden]@three SU[hidden]",
  );
});
