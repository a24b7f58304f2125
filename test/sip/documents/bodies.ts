import { readPidf, type PresenceDocument, type Result } from "../../../sip/index.ts";

export const ANN = "sip:ann@example.test";

export function bytes(text: string): Uint8Array {
  return new TextEncoder().encode(text);
}

export function valueOf<T>(result: Result<T>): T {
  if (!result.ok) throw new Error(result.cause);
  return result.value;
}

export function pidf(content: string): string {
  return `<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:dm="urn:ietf:params:xml:ns:pidf:data-model"
    xmlns:rpid="urn:ietf:params:xml:ns:pidf:rpid" xmlns:e="urn:example:extension" entity="${ANN}">${content}</presence>`;
}

export function tuple(basic: string, content = "", id = "t1"): string {
  return `<tuple id="${id}"><status><basic>${basic}</basic></status>${content}</tuple>`;
}

export function person(activities: string, content = ""): string {
  return `<dm:person id="p1"><rpid:activities>${activities}</rpid:activities>${content}</dm:person>`;
}

export function presence(text: string): PresenceDocument {
  return valueOf(readPidf(bytes(text)));
}

/** baresip 1.0: the person comes first, and the ids never vary. */
export function fromBaresip(basic: "open" | "closed" | "unknown"): string {
  return pidf(
    `<dm:person id="p4159"><rpid:activities/></dm:person>${tuple(basic, `<contact>${ANN}</contact>`, "t4109")}`,
  );
}

/** linphone 5.1: new ids each time, a PIDF timestamp inside the person, and no person at all when online. */
export function fromLinphone(activity?: string, { basic = "open", id = "v644p." } = {}): string {
  const timestamp = "<timestamp>2026-12-18T20:35:20Z</timestamp>";
  const service = tuple(basic, `<contact priority="0.8">${ANN}</contact>${timestamp}`, id);
  return pidf(activity === undefined ? service : service + person(`<rpid:${activity}/>`, timestamp));
}
