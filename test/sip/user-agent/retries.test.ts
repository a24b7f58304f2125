import { describe, expect, test } from "vitest";
import { SDP_FIELD, type Field, type ServerTransaction } from "../../../sip/index.ts";
import { audioSdp } from "../../support/virtual/call.ts";
import { DOMAIN, uriOf } from "../../support/virtual/office.ts";
import { challenge, desk, mediaAt } from "./desk.ts";

const OTHER = "192.0.2.2";

const pickUp = (invite: ServerTransaction, status = 200) =>
  invite.reply(status, [["Contact", `<sip:${OTHER}>`], SDP_FIELD], Buffer.from(audioSdp()));
const redirect = (transaction: ServerTransaction, ...contacts: string[]) =>
  transaction.reply(
    302,
    contacts.map((contact): Field => ["Contact", contact]),
  );

describe("challenges", () => {
  test("are answered within a dialog too, and each ACK has the CSeq of its INVITE", async () => {
    const { place, run, phone, scripted } = await desk();
    const { server, requests } = scripted(OTHER, (transaction) => {
      const { method, headers } = transaction.request;
      if (headers.get("authorization") === undefined) transaction.reply(401, [challenge(DOMAIN)]);
      else if (method === "INVITE") pickUp(transaction);
      else transaction.reply(200);
    });
    const call = (await phone("ann", { server })).call("bo", { media: mediaAt(4000) });
    await run(call.answered);
    await run(call.hold());
    call.hangUp();
    await place.settle();
    expect(requests.map(({ headers }) => headers.get("cseq")).join()).toBe(
      "1 INVITE,2 INVITE,2 ACK,3 INVITE,4 INVITE,4 ACK,5 BYE,6 BYE",
    );
  });

  test("of another realm are not answered, though they come through the server", async () => {
    const { place, run, registered } = await desk();
    const [ann, bo] = [await registered("ann"), place.device("bo")];
    await bo.register();
    bo.intercept = (transaction) => !!transaction.reply(401, [challenge("elsewhere")]);
    await expect(run(ann.message("bo", "Hello"))).rejects.toMatchObject({ status: 401 });
    expect(ann.sent(/realm="elsewhere"/)).toEqual([]);
  });

  test("teach the realm only when they are to REGISTER", async () => {
    const { run, phone, scripted } = await desk();
    const { server } = scripted(OTHER, (transaction) =>
      transaction.request.headers.get("authorization")
        ? transaction.reply(200)
        : transaction.reply(401, [challenge("pbx")]),
    );
    const ann = await phone("ann", { server });
    await expect(run(ann.message("bo", "Hello"))).rejects.toMatchObject({ status: 401 });
    await run(ann.register());
    await expect(run(ann.message("bo", "Hello"))).resolves.toBeUndefined();
    await expect(run((await phone("cy", { server, realm: "other" })).register())).rejects.toMatchObject({
      status: 401,
    });
  });

  test("from a device that we were redirected to are not answered, even in our realm", async () => {
    const { run, phone, scripted } = await desk();
    const device = scripted("192.0.2.3", (transaction) => transaction.reply(401, [challenge(DOMAIN)]));
    const { server } = scripted(OTHER, (transaction) =>
      transaction.request.headers.get("authorization")
        ? redirect(transaction, "<sip:bo@192.0.2.3>")
        : transaction.reply(401, [challenge(DOMAIN)]),
    );
    await expect(run((await phone("ann", { server })).message("bo", "Hello"))).rejects.toMatchObject({ status: 401 });
    expect(device.requests.map(({ headers }) => headers.get("authorization"))).toEqual([undefined]);
  });
});

describe("redirects", () => {
  test("are followed by q until one answers, with only the harmless headers of each URI", async () => {
    const { run, phone, scripted } = await desk();
    const { server, requests } = scripted(OTHER, (transaction) => {
      const { uri } = transaction.request;
      if (uri === uriOf("bo")) redirect(transaction, `<${uriOf("dee")}>;q=0.1`, `<${uriOf("cy")}?Subject=Hi&Route=x>`);
      else if (uri === uriOf("cy")) transaction.reply(486);
      else pickUp(transaction);
    });
    await run((await phone("ann", { server })).call("bo", { media: mediaAt(4000) }).answered);
    const invites = requests.filter(({ method }) => method === "INVITE");
    expect(invites.map(({ target, headers }) => [target?.user, headers.get("subject"), headers.get("route")])).toEqual([
      ["bo", undefined, undefined],
      ["cy", "Hi", undefined],
      ["dee", undefined, undefined],
    ]);
  });

  test.each([
    ["in a circle", (count: number) => (count % 2 === 1 ? "cy" : "bo"), 2],
    ["without end", (count: number) => `user${count}`, 9],
  ])("%s are given up", async (_, next, attempts) => {
    const { run, phone, scripted } = await desk();
    let count = 0;
    const { server } = scripted(OTHER, (transaction) => redirect(transaction, `<${uriOf(next(++count))}>`));
    await expect(run((await phone("ann", { server })).options("bo"))).rejects.toMatchObject({ status: 302 });
    expect(count).toBe(attempts);
  });

  test("to a device reach it directly, if it accepts that", async () => {
    const { run, phone, connect, scripted } = await desk();
    const [bo, cy] = [await phone("bo", { acceptDirect: true }), await phone("cy")];
    const { server } = scripted(OTHER, (transaction) => {
      redirect(transaction, `<sip:device@${(transaction.request.target?.user === "bo" ? bo : cy).host.address}>`);
    });
    const ann = await phone("ann", { server });
    const { outgoing, incoming } = await connect(ann, "bo", bo);
    await run(outgoing.hold());
    incoming.hangUp();
    expect(await run(outgoing.ended)).toEqual({ by: "remote" });
    expect(await run(ann.call("cy", { media: mediaAt(4000) }).ended)).toMatchObject({ status: 403 });
  });
});

test("a 422 is met with the longer session interval", async () => {
  const { run, phone, scripted } = await desk();
  const { server, requests } = scripted(OTHER, (invite) =>
    invite.request.headers.get("session-expires") === "3600" ? pickUp(invite) : invite.reply(422, [["Min-SE", "3600"]]),
  );
  await run((await phone("ann", { server })).call("bo", { media: mediaAt(4000) }).answered);
  expect(requests[1]?.headers.get("min-se")).toBe("3600");
});

test("early media is told while the call still rings", async () => {
  const { clock, phone, scripted } = await desk();
  const { server } = scripted(OTHER, (invite) => pickUp(invite, 183));
  const call = (await phone("ann", { server })).call("bo", { media: mediaAt(5000) });
  let port: number | undefined;
  call.on("media", (media) => (port = media.port));
  expect([await clock.until(() => port), call.state]).toEqual([4000, "ringing"]);
});
