import { createHmac, timingSafeEqual } from "node:crypto";
import { parseSipUri, tagOf, type Address, type ParsedRequest, type Peer, type Protocol } from "../sip/index.ts";

/** The two ends of a proxied dialog, as one of its requests sees them. */
export interface Ends {
  readonly sender: Peer;
  readonly receiver: Peer;
  /** The request goes the way that the dialog's first did. */
  readonly dialledOut: boolean;
  /** The id of the trunk that it goes to. */
  readonly trunk: string | undefined;
  /** How far to raise its CSeq, since we used up numbers in sending the first request again. */
  readonly shift: number;
  /** Names the call among those whose media we carry. */
  readonly anchor: string | undefined;
  /** Names the branch of an INVITE whose dialogs we follow. */
  readonly call: string | undefined;
  readonly issuedAt: number;
}

const SIGNATURE_BYTES = 12;

export function encodePeer({ flow, user }: Peer): string {
  return `${flow.protocol} ${flow.address} ${flow.port} ${flow.connection ?? ""} ${user ?? ""}`;
}

export function decodePeer(text: string): Peer {
  const [protocol, address = "", port, connection, user] = text.split(" ");
  return {
    flow: { protocol: protocol as Protocol, address, port: Number(port), connection: connection || undefined },
    user: user || undefined,
  };
}

function identityOf({ sip, uri }: Address): string {
  return sip === undefined ? uri : `${sip.user ?? ""}@${sip.host}`;
}

/**
 * The user part of our Record-Route. It holds both ends' flows, so a request within the dialog needs no
 * look-up to find its way. The signature ties it to one Call-ID, one caller's tag and both parties' names.
 */
export class RouteTokens {
  readonly #key: Buffer;

  constructor(key: Buffer) {
    this.#key = key;
  }

  issue(
    { callId, from, to }: ParsedRequest,
    { sender, receiver, trunk, shift, anchor, call, issuedAt }: Omit<Ends, "dialledOut">,
  ): string {
    const fields = [encodePeer(sender), encodePeer(receiver), trunk, shift || "", anchor, call, issuedAt.toString(36)];
    const ends = Buffer.from(fields.join("\n"));
    return Buffer.concat([this.#sign(ends, callId, from, to), ends]).toString("base64url");
  }

  /** Nothing, unless we issued the token for the dialog that this request is in. */
  verify(token: string, { callId, from, to }: ParsedRequest): Ends | undefined {
    const data = Buffer.from(token, "base64url");
    if (data.length <= SIGNATURE_BYTES) return undefined;
    const signature = data.subarray(0, SIGNATURE_BYTES);
    const ends = data.subarray(SIGNATURE_BYTES);
    const fromCaller = timingSafeEqual(signature, this.#sign(ends, callId, from, to));
    if (!fromCaller && !timingSafeEqual(signature, this.#sign(ends, callId, to, from))) return undefined;
    const [caller = "", callee = "", trunk, shift = 0, anchor, call, issued = "0"] = ends.toString().split("\n");
    const dialog = { anchor: anchor || undefined, call: call || undefined, issuedAt: Number.parseInt(issued, 36) };
    return fromCaller
      ? {
          sender: decodePeer(caller),
          receiver: decodePeer(callee),
          dialledOut: true,
          trunk: trunk || undefined,
          shift: Number(shift),
          ...dialog,
        }
      : {
          sender: decodePeer(callee),
          receiver: decodePeer(caller),
          dialledOut: false,
          trunk: undefined,
          shift: 0,
          ...dialog,
        };
  }

  /**
   * Vouches for the Contact of a dialog's outside end, as a parameter beside the token. A gateway dials the user
   * part of whatever we send it, so a user who could choose that part could call any number.
   */
  pin(token: string, contact: string | undefined): string {
    const pinned = JSON.stringify(["pin", token, parseSipUri(contact ?? "")?.user ?? null]);
    return createHmac("sha256", this.#key)
      .update(pinned)
      .digest("hex")
      .slice(0, 2 * SIGNATURE_BYTES);
  }

  #sign(ends: Buffer, callId: string, caller: Address, callee: Address): Buffer {
    const dialog = JSON.stringify([callId, tagOf(caller), identityOf(caller), identityOf(callee)]);
    return createHmac("sha256", this.#key).update(dialog).update(ends).digest().subarray(0, SIGNATURE_BYTES);
  }
}
