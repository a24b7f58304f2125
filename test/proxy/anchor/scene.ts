import type { Settings } from "../../../server/config/index.ts";
import { SDP_FIELD, type Field, type ServerTransaction } from "../../../sip/index.ts";
import { browserSdp } from "../../focus/media/browser-sdp.ts";
import { audioSdp, type CallOptions } from "../../support/virtual/call.ts";
import type { Device } from "../../support/virtual/device.ts";
import { office, SERVER_ADDRESS } from "../../support/virtual/office.ts";

export const BROWSER = browserSdp({ videoLines: 0 });
export const OURS = `c=IN IP4 ${SERVER_ADDRESS}\r\n`;

export const phoneSdp = (direction = "sendrecv", formats = "0") => audioSdp({ formats, lines: [`a=${direction}`] });
export const directionIn = (sdp: string | Buffer) => /a=(sendrecv|sendonly|recvonly|inactive)/.exec(String(sdp))?.[1];

/** ann and bo have plain phones, wes a browser, and nat a phone behind NAT. All have registered. */
export async function scene(settings?: Partial<Settings>) {
  const { place, ...rest } = await office(settings);
  const wes = place.device("wes", { protocol: "WS" });
  const nat = place.device("nat", { behindNat: true });
  for (const device of [rest.ann, rest.bo, wes, nat]) await device.register();
  /** What is still held, once all transactions have ended. Registrations stay. */
  const held = async () => {
    const { transactions, streams, mediaRooms } = await place.leftovers();
    return transactions + streams + mediaRooms;
  };
  return { ...rest, place, wes, nat, held };
}

export async function connect(caller: Device, callee: Device, options: CallOptions = {}, answer?: string) {
  const usual = (device: Device) => (device.flow.protocol === "WS" ? BROWSER : phoneSdp());
  const outgoing = caller.dial(callee.user, { sdp: usual(caller), ...options });
  const incoming = await callee.incoming();
  incoming.sdp = answer ?? usual(callee);
  await incoming.answer();
  return { outgoing, incoming };
}

/** Sends a response with SDP under any To tag, as a forking proxy's many phones would. */
export function respond(invite: ServerTransaction, status: number, sdp: string, tag = "far", fields: Field[] = []) {
  const headers = invite.request.headers.clone();
  for (const key of ["content-type", "contact", "max-forwards", "supported", "require"]) headers.remove(key);
  headers
    .set("To", `${headers.get("to")};tag=${tag}`)
    .addAll([SDP_FIELD, ["Contact", `<${invite.request.uri}>`], ...fields]);
  invite.respond({ status, reason: "Whatever", headers, body: Buffer.from(sdp) });
}
