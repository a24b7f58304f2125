import { z } from "zod";
import type * as contract from "../contract.ts";
import { scriptRequest } from "../routes/routing.ts";
import { signInRequest } from "../routes/session.ts";
import type { Group } from "./operation.ts";
import { iceServers, named, person } from "./schemas.ts";

const token = named("Token", z.object({ token: z.string() })) satisfies z.ZodType<contract.SignInResponse>;

const session = named(
  "Session",
  z.object({
    user: person.extend({ admin: z.boolean(), mayCallOut: z.boolean() }),
    sip: z.object({ domain: z.string(), username: z.string().describe("For digest, with the token as its password") }),
    iceServers,
  }),
) satisfies z.ZodType<contract.SessionResponse>;

const script = named(
  "Script",
  z.object({ script: z.string().nullable().describe("CPL (RFC 3880), or null for none") }),
) satisfies z.ZodType<contract.ScriptResponse>;

export const sessionGroup: Group = {
  name: "Session",
  description: "Signing in and out. A token lasts 30 days, and is also a SIP password.",
  operations: [
    {
      route: "POST /session",
      id: "signIn",
      summary: "Trade a password for a token",
      access: "anyone",
      body: signInRequest,
      answer: token,
      refusals: { 401: "The username or the password is wrong", 429: "Too many wrong passwords" },
    },
    { route: "GET /session", id: "getSession", summary: "Say who is signed in, and renew the token", answer: session },
    { route: "DELETE /session", id: "signOut", summary: "End the token" },
  ],
};

const NO_DEVICE = { 404: "None of the user's contacts has this id in the reg event" };

export const routingGroup: Group = {
  name: "Routing",
  description: "A user's own devices and call rules.",
  operations: [
    {
      route: "PATCH /devices/{id}",
      id: "prioritiseDevice",
      summary: "Set a device's priority for as long as it stays registered",
      // Validators that divide in binary refuse most multiples of 0.001.
      body: z.object({ q: z.number().min(0).max(1).describe("With up to three decimals") }),
      refusals: NO_DEVICE,
    },
    { route: "DELETE /devices/{id}", id: "removeDevice", summary: "Unregister a device", refusals: NO_DEVICE },
    { route: "GET /script", id: "getScript", summary: "Read the user's script", answer: script },
    {
      route: "PUT /script",
      id: "setScript",
      summary: "Check a script and store it",
      body: scriptRequest,
      answer: script,
      refusals: { 400: "The script is not valid. The error gives the line and the cause, and the old one stays" },
    },
    { route: "DELETE /script", id: "removeScript", summary: "Remove the user's script" },
  ],
};
