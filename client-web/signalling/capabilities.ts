// What a device can do, as it says in a Contact (RFC 3840) and in its answer to OPTIONS (RFC 3261 §11.2).
const METHODS = ["INVITE", "ACK", "BYE", "CANCEL", "OPTIONS", "MESSAGE", "REFER", "NOTIFY"];

/** Without `methods`, a contact that declares anything ranks below one that declares nothing (RFC 3841 §7.2.2). */
export const OWN_FEATURES = `;audio;video="FALSE";methods="${METHODS.join()}"`;
export const OWN_HEADERS = [`Allow: ${METHODS.join(", ")}`, "Accept: application/sdp, text/plain, message/sipfrag"];

export const ABILITIES = ["voice", "video", "chat", "transfer"] as const;
export const TRAITS = ["browser", "mobile", "fixed", "business", "personal", "voicemail"] as const;

export interface Capabilities {
  /** Absent where the device does not say. */
  readonly abilities: Readonly<Record<(typeof ABILITIES)[number], boolean | undefined>>;
  readonly traits: readonly (typeof TRAITS)[number][];
  readonly codecs: readonly string[];
  readonly software: string | undefined;
}

interface Answer {
  readonly body: string;
  headers(name: string): string[];
}

/** The payload types that need no rtpmap (RFC 3551 §6). */
const STATIC_NAMES: Readonly<Record<string, string>> = {
  0: "PCMU",
  3: "GSM",
  4: "G723",
  8: "PCMA",
  9: "G722",
  18: "G729",
};
const NOT_CODECS = /^(telephone-event|cn|red|rtx|ulpfec)$/i;

function featuresIn(contact: string): Map<string, string> {
  const parameters = contact.replace(/^(?:"(?:[^"\\]|\\.)*"|[^<"])*<[^>]*>/, "");
  const found = parameters.matchAll(/;\s*([\w.+-]+)(?:\s*=\s*(?:"([^"]*)"|([^;\s]*)))?/g);
  return new Map(
    [...found].map(([, name = "", quoted, bare]) => [name.toLowerCase(), (quoted ?? bare ?? "true").toLowerCase()]),
  );
}

function audioCodecsIn(sdp: string): string[] {
  const section = sdp.split(/^(?=m=)/m).find((one) => one.startsWith("m=audio ")) ?? "";
  const mapped = new Map([...section.matchAll(/^a=rtpmap:(\d+) ([^/\s]+)/gm)].map(([, type, name]) => [type, name]));
  const types = /^m=audio \S+ \S+ ([\d ]+)/.exec(section)?.[1]?.split(" ") ?? [];
  const names = types.flatMap((type) => mapped.get(type) ?? STATIC_NAMES[type] ?? []);
  return [...new Set(names)].filter((name) => !NOT_CODECS.test(name));
}

export function capabilitiesIn(answer: Answer): Capabilities {
  const [contact = ""] = answer.headers("Contact");
  const features = featuresIn(contact);
  const methods = (answer.headers("Allow").join() || features.get("methods"))?.toUpperCase().split(/\s*,\s*/);
  const takes = (medium: string): boolean | undefined => {
    if (features.has(medium)) return features.get(medium) === "true";
    return /^m=/m.test(answer.body) ? answer.body.includes(`\nm=${medium} `) : undefined;
  };
  const is: Record<(typeof TRAITS)[number], boolean> = {
    browser: /;transport=wss?\b/i.test(contact),
    mobile: features.get("mobility") === "mobile",
    fixed: features.get("mobility") === "fixed",
    business: features.get("class") === "business",
    personal: features.get("class") === "personal",
    voicemail: features.get("actor") === "msg-taker",
  };
  return {
    abilities: {
      voice: takes("audio"),
      video: takes("video"),
      chat: methods?.includes("MESSAGE"),
      transfer: methods?.includes("REFER"),
    },
    traits: TRAITS.filter((trait) => is[trait]),
    codecs: audioCodecsIn(answer.body),
    software: answer.headers("Server")[0] ?? answer.headers("User-Agent")[0],
  };
}
