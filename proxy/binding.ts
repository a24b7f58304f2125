import type { Flow } from "../sip/index.ts";

/** One device's registration (RFC 3261 §10.2.1), as it is stored. */
export interface Binding {
  /** The Contact URI, as written. */
  readonly uri: string;
  /** The Contact's parameters but for `expires` and `action`, each with its semicolon. */
  readonly parameters: string;
  readonly q?: number;
  /** The user chose `q`, which then outranks the one in `parameters` and in later REGISTERs. */
  readonly qChosen?: true;
  /** `+sip.instance`, which names the device across its addresses (RFC 5626 §4.1). */
  readonly instance?: string;
  /** Present when the binding is to the flow and not to the URI (RFC 5626 §6). */
  readonly regId?: number;
  readonly callId: string;
  readonly cseq: number;
  readonly expiresAt: number;
  /** When the contact was first bound. A refresh keeps it. */
  readonly boundAt?: number;
  /** What has last happened to it since then (RFC 3680 §4.7.1). */
  readonly lastEvent?: "refreshed" | "shortened";
  readonly flow: Flow;
  /** The proxies between us and the device, nearest first (RFC 3327). `flow` then leads to the first. */
  readonly path?: readonly string[];
  /** An admin registered it for the user, so it is reached by its URI and not by `flow`. */
  readonly thirdParty?: true;
  /** The audio codecs in the SDP that came with the REGISTER, each as `name/rate` in lower case. */
  readonly codecs?: readonly string[];
  /** The device is behind a NAT, on UDP, and has not promised keep-alives. */
  readonly needsKeepAlive?: true;
  /** Its REGISTER's Via had a private address other than the one that it came from. */
  readonly translatedVia?: true;
}

/** Whether the flow that registered a binding is the way to its contact. */
export function usesFlow({ uri, thirdParty }: Pick<Binding, "uri" | "thirdParty">): boolean {
  return thirdParty === undefined && /^sips?:/i.test(uri);
}
