import { createHmac } from "node:crypto";
import type { Settings } from "../config/index.ts";
import type { IceServer } from "./contract.ts";

/** A TURN server checks the credential at each refresh, so it must outlast the longest meeting. */
const CREDENTIAL_SECONDS = 24 * 3600;

export type TurnSettings = Pick<Settings, "turnUrls" | "turnSecret" | "turnUsername" | "turnPassword">;

/** What a browser may relay through. With a shared secret, each user gets credentials that expire, as coturn expects. */
export function iceServersFor(user: string, settings: TurnSettings, now: number): IceServer[] {
  const { turnUrls, turnSecret, turnUsername, turnPassword } = settings;
  if (turnUrls === undefined) return [];
  const urls = [...turnUrls];
  if (turnSecret === undefined) return [{ urls, username: turnUsername, credential: turnPassword }];
  const username = `${Math.floor(now / 1000) + CREDENTIAL_SECONDS}:${user}`;
  return [{ urls, username, credential: createHmac("sha1", turnSecret).update(username).digest("base64") }];
}
