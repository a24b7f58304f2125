import { tagOf, type Address, type ParsedRequest, type Peer, type Protocol } from "../sip/index.ts";
import { Signer } from "./signer.ts";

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

/** An endpoint's mark, which may stand before a token and is not signed. A sealed text has no "~". */
const MARK = /^[\da-f]{2}~/;

export function encodePeer({ flow, user }: Peer): string {
  const text = `${flow.protocol} ${flow.address} ${flow.port} ${flow.connection ?? ""} ${user ?? ""}`;
  return flow.edge === undefined ? text : `${text} ${flow.edge}`;
}

export function decodePeer(text: string): Peer {
  const [protocol, address = "", port, connection, user, edge] = text.split(" ");
  const flow = { protocol: protocol as Protocol, address, port: Number(port), connection: connection || undefined };
  return { flow: edge === undefined ? flow : { ...flow, edge }, user: user || undefined };
}

function identityOf({ sip, uri }: Address): string {
  return sip === undefined ? uri : `${sip.user ?? ""}@${sip.host}`;
}

function dialogOf(callId: string, caller: Address, callee: Address): unknown[] {
  return [callId, tagOf(caller), identityOf(caller), identityOf(callee)];
}

/**
 * The user part of our Record-Route. It holds both ends' flows, so a request within the dialog needs no
 * look-up to find its way. The signature ties it to one Call-ID, one caller's tag and both parties' names.
 */
export class RouteTokens {
  readonly #signer: Signer;

  constructor(key: Buffer) {
    this.#signer = new Signer(key, "route");
  }

  issue(
    { callId, from, to }: ParsedRequest,
    sender: Peer,
    { receiver, trunk, shift, anchor, call }: Omit<Ends, "sender" | "dialledOut" | "issuedAt">,
    issuedAt: number,
  ): string {
    const fields = [encodePeer(sender), encodePeer(receiver), trunk, shift || "", anchor, call, issuedAt.toString(36)];
    return this.#signer.seal(dialogOf(callId, from, to), fields.join("\n"));
  }

  /** Nothing, unless we issued the token for the dialog that this request is in. */
  verify(marked: string, { callId, from, to }: ParsedRequest): Ends | undefined {
    const token = marked.replace(MARK, "");
    const fromCaller = this.#signer.open(dialogOf(callId, from, to), token);
    const ends = fromCaller ?? this.#signer.open(dialogOf(callId, to, from), token);
    if (ends === undefined) return undefined;
    const [caller = "", callee = "", trunk, shift = 0, anchor, call, issued = "0"] = ends.split("\n");
    const dialledOut = fromCaller !== undefined;
    return {
      sender: decodePeer(dialledOut ? caller : callee),
      receiver: decodePeer(dialledOut ? callee : caller),
      dialledOut,
      trunk: (dialledOut && trunk) || undefined,
      shift: dialledOut ? Number(shift) : 0,
      anchor: anchor || undefined,
      call: call || undefined,
      issuedAt: Number.parseInt(issued, 36),
    };
  }
}
