import { expect, test } from "vitest";
import { bench, endpointOn } from "./bench.ts";

test("an endpoint's mark begins its branches and its tags", async () => {
  const { network, clock, host, send } = bench("UDP", { mark: "n1." });
  const other = endpointOn(network, "192.0.2.9", {
    mark: "n2.",
    maxTransactions: 1,
    handler: (one) => void one.reply(200),
  });
  const peer = { flow: host.open("UDP", other.host) };

  const sent = [send("OPTIONS", peer), send("OPTIONS", peer)];
  await clock.advance(1);

  expect(other.inbox[0].request.via.parameters.get("branch")).toMatch(/^z9hG4bKn1\.\w{16}$/);
  expect(sent.map(({ statuses }) => statuses())).toEqual([[200], [503]]);
  for (const { replies } of sent) expect(replies[0].headers.get("to")).toMatch(/;tag=n2\.\w{16}$/);
  expect(other.endpoint.newTag()).toMatch(/^n2\.\w{16}$/);
});

test("a mark that a tag cannot hold is refused", () => {
  expect(() => bench("UDP", { mark: "a;b" })).toThrow("not a SIP token");
});
