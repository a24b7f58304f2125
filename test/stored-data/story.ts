// What goes on in the office before a sample is taken. Add to it freely; samples.test.ts rests on what is here.
import { Administration } from "../../server/accounts/index.ts";
import type { Store } from "../../server/store/index.ts";
import { cutOff, makeLink, on } from "../focus/meeting.ts";
import { done, LAMP, WINFO } from "../presence/scene.ts";
import { connect } from "../proxy/anchor/scene.ts";
import { audioSdp, type Call } from "../support/virtual/call.ts";
import type { Device } from "../support/virtual/device.ts";
import { DOMAIN, seconds, uriOf } from "../support/virtual/office.ts";
import { storeScript } from "../support/virtual/routing.ts";
import type { Watch } from "../support/virtual/watch.ts";
import { setRules, watchList } from "../support/virtual/watching.ts";
import { versionIn, type FarDialog, type FarEnds } from "./far-ends.ts";
import { USERS, type StoredOffice, type User } from "./stored-office.ts";

const SRTP = audioSdp({
  profile: "RTP/SAVP",
  lines: [`a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:${Buffer.alloc(30, 1).toString("base64")}`],
});

const incoming = (node: string) => `<cpl><incoming>${node}</incoming></cpl>`;

export async function addAccounts(store: Store) {
  const administration = new Administration(store, { domain: DOMAIN });
  await administration.addUser({ name: "Ann", password: "pw-ann", displayName: "Ann O'Dea 김", admin: true });
  await administration.addUsers([...USERS.slice(1), "zed"].map((name) => ({ name, password: `pw-${name}` })));
  await administration.remove("user", "zed");
  await administration.addRoom({ name: "board", pin: "0042", owners: ["max"] });
  await administration.addRoom({ name: "stage", relay: true });
}

/** As `moim cpl` does while the server is stopped. */
export function leaveOrders(store: Store) {
  return store.orders().place("fay", { action: "script", text: incoming('<reject status="486" reason="Fishing"/>') });
}

function farCall({ device, dialog, remotePort }: Call): FarEnds["calls"][string] {
  const { uri, headers } = dialog.build("OPTIONS");
  const route = headers.lines("route").join(", ") || undefined;
  return {
    user: (device as Device).user as User,
    target: uri,
    headers: { "Call-ID": headers.get("call-id")!, From: headers.get("from")!, To: headers.get("to")!, Route: route },
    port: remotePort,
  };
}

function farWatch({ notifies }: Watch): FarEnds["watches"][string] {
  const last = notifies.at(-1)!;
  const { callId, headers, contacts, cseq } = last;
  const dialog: FarDialog = {
    user: /sip:(\w+)@/.exec(last.uri)![1] as User,
    target: contacts[0]!.uri,
    headers: { "Call-ID": callId, From: headers.get("to")!, To: headers.get("from")!, Event: headers.get("event") },
  };
  return { ...dialog, sequence: cseq.number, version: versionIn(last) };
}

function each<T, U>(named: Record<string, T>, convert: (one: T) => U) {
  return Object.fromEntries(Object.entries(named).map(([name, one]) => [name, convert(one)]));
}

export async function play(place: StoredOffice): Promise<Omit<FarEnds, "certificate">> {
  const { ann, bo, cy, di, eve, fay, gus, nat, hal, ivy, max, lea, jo, kim } = place.phones;
  for (const phone of [ann, bo, cy, eve, nat, ivy, kim]) await phone.register();
  await place.order("eve", { action: "reject" });
  await storeScript(di, incoming(`<location url="${uriOf("bo")}"><proxy/></location>`));
  const signIn = (await done(place, place.signIns.open("ann", "pw-ann")))!;

  await setRules(ann, { bo: "allow", eve: "block", "*": "confirm" });
  await fay.watch("ann", { Expires: "0" });
  await done(place, place.core.presence.buddyLists.add("bo", "ann", "cy"));
  const watches: Record<string, Watch> = {
    presence: await bo.watch("ann"),
    dialog: await bo.watch("gus", LAMP),
    "presence.winfo": await ann.watch("ann", WINFO),
    reg: await ann.watch("ann", { Event: "reg" }),
    "buddy list": await watchList(bo),
    "list in the request": await watchList(di, ["bo", "cy"]),
  };
  const etag = (await ann.publish("busy", undefined, {}, "Writing <b> & 한글")).headers.get("sip-etag")!;
  await cy.publish(undefined, await cy.publish("away"), { Expires: "0" });

  const [anchored, direct] = [await connect(gus, nat), await connect(hal, ivy)];

  const board = `${uriOf("board")};pin=0042`;
  const [chair, muted] = [await max.call("board"), await lea.call(board, { sdp: SRTP })];
  watches.conference = await max.watchRoom("board");
  await chair.command("set-subject", { subject: "Budget" });
  await chair.command("mute", on("lea"));
  for (const command of ["start-recording", "stop-recording", "start-recording"] as const) await chair.command(command);
  await cutOff(place, await jo.call(board));
  const guestLink = (await makeLink(place, "board", "max")).token;
  const { guests } = place.core.conferencing.focus;
  const { username, password } = await done(place, guests.issuePass(guests.linkFor(guestLink)!, "Gil"));

  const creator = await fay.call("conference");
  await creator.request("REFER", [["Refer-To", `<${uriOf("kim")}>`]]);
  await kim.incoming();
  await creator.command("lock");
  await place.clock.advance(seconds(6));

  return {
    at: new Date(place.clock.now()).toISOString(),
    etag,
    signIn,
    guestLink,
    guest: { username, password },
    files: Object.fromEntries(place.files),
    watches: each(watches, farWatch),
    calls: each({ anchored: anchored.outgoing, direct: direct.outgoing, chair, muted, creator }, farCall),
  };
}
