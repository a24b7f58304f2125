// What phones and browsers remember of a sample. It is in SIP's own terms, so that no change to Moim outdates it.
import type { ParsedRequest } from "../../sip/index.ts";
import type { Device } from "../support/virtual/device.ts";
import type { HeaderChanges } from "../support/virtual/user-agent.ts";
import type { User } from "./stored-office.ts";

/** A dialog as its phone knows it. */
export interface FarDialog {
  readonly user: User;
  readonly target: string;
  readonly headers: { "Call-ID": string; From: string; To: string; Route?: string; Event?: string };
}

export interface FarEnds {
  /** When the server was killed. */
  readonly at: string;
  readonly etag: string;
  readonly signIn: string;
  readonly guestLink: string;
  readonly guest: { readonly username: string; readonly password: string };
  readonly certificate: string;
  /** The sizes of the recordings' files. */
  readonly files: Record<string, number>;
  /** With the CSeq and version of the last NOTIFY. */
  readonly watches: Record<string, FarDialog & { readonly sequence: number; readonly version?: number }>;
  /** With the port that the phone sends its audio to. */
  readonly calls: Record<string, FarDialog & { readonly port: number }>;
}

/** Of the first document in a NOTIFY. PIDF has none. */
export function versionIn({ body }: ParsedRequest) {
  const version = /<\w[^>]* version="(\d+)"/.exec(String(body))?.[1];
  return version === undefined ? undefined : Number(version);
}

/** The phone's next request in a dialog. */
export function within(phone: Device, { target, headers }: FarDialog, method: string, changes: HeaderChanges = {}) {
  return phone.request(method, target, { ...headers, CSeq: `1000000 ${method}`, ...changes });
}
