import { expect, test } from "vitest";
import { audioSdp } from "../../support/virtual/call.ts";
import { connect, OURS, phoneSdp, respond, scene } from "./scene.ts";

test.each(["TCP", "TLS"] as const)("a callee on %s whose Via alone shows its NAT is anchored", async (protocol) => {
  const { ann, place } = await scene();
  const dee = place.device("dee", { protocol, behindNat: true });
  await dee.register({ Contact: `<sip:dee@${dee.host.address}:40000;transport=${protocol}>` });
  expect((await connect(ann, dee)).incoming.remoteSdp).toContain(OURS);
});

test("a body that is not SDP passes in a provisional response", async () => {
  const { ann, nat, place } = await scene();
  const call = ann.dial("nat");
  (await nat.incoming()).invite!.reply(183, [["Content-Type", "application/isup"]], Buffer.from("ACM"));
  await place.settle();
  expect(String(call.provisional.at(-1)?.body)).toBe("ACM");
});

test("when a branch's first answer is of no use, a second one from beyond a fork gets its own ACK and BYE", async () => {
  const { ann, nat, place, network } = await scene();
  ann.dial("nat");
  const { invite } = await nat.incoming();
  respond(invite!, 200, audioSdp({ formats: "4" }), "first");
  for (let count = 0; count < 2; count++) respond(invite!, 200, phoneSdp(), "second");
  await place.settle();
  const sent = (method: string) => network.sent(new RegExp(`^${method}[^]*tag=second`), nat.host).length;
  expect([sent("ACK"), sent("BYE")]).toEqual([2, 1]);
});

test("a re-INVITE that is refused does not change where the server's BYE is addressed", async () => {
  const { ann, nat, place } = await scene();
  const { outgoing } = await connect(ann, nat);
  nat.intercept = (transaction) => Boolean(transaction.reply(488));
  const request = outgoing.dialog.build("UPDATE");
  request.headers.set("Contact", "<sip:elsewhere@198.51.100.1>");
  await ann.begin(request).final();
  void place.core.stop("end");
  await place.settle();
  expect(ann.received("BYE")[0]?.uri).toBe(ann.contactUri);
});
