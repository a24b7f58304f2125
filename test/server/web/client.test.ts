import { expect, test } from "vitest";
import { subnets } from "../../../server/config/values.ts";
import { clientAddress, isFromForeignPage } from "../../../server/web/client.ts";

const trust = {
  trustedProxies: subnets.parse("10.0.0.0/8"),
  webOrigins: ["https://phone.test"],
  domain: "example.test",
};

test.each([
  ["192.0.2.7", "198.51.100.1", "192.0.2.7"],
  ["10.0.0.1", undefined, "10.0.0.1"],
  ["::ffff:10.0.0.1", "203.0.113.5, 198.51.100.1, 10.0.0.2", "198.51.100.1"],
  ["10.0.0.1", "198.51.100.1:4711", "198.51.100.1"],
  ["10.0.0.1", "[2001:db8::1]:4711", "2001:db8::1"],
  ["10.0.0.1", "198.51.100.1, unknown", "10.0.0.1"],
])("from %s with X-Forwarded-For %s, the client is %s", (remoteAddress, forwarded, client) => {
  expect(clientAddress({ headers: { "x-forwarded-for": forwarded }, socket: { remoteAddress } }, trust)).toBe(client);
});

test.each([
  [false, {}],
  [false, { origin: "http://moim.test:8080" }],
  [false, { origin: "https://moim.test", host: "MOIM.test:443" }],
  [false, { origin: "https://example.test" }],
  [false, { origin: "https://phone.test" }],
  [false, { origin: "https://outer.test", "x-forwarded-host": "outer.test" }, "10.0.0.1"],
  [true, { origin: "https://outer.test", "x-forwarded-host": "outer.test" }],
  [true, { origin: "http://moim.test:8081" }],
  [true, { origin: "http://moim.test.other.test:8080" }],
  [true, { origin: "null" }],
])("foreign is %s for %j", (foreign, headers, remoteAddress = "192.0.2.7") => {
  const request = { headers: { host: "moim.test:8080", ...headers }, socket: { remoteAddress } };
  expect(isFromForeignPage(request, trust)).toBe(foreign);
});
