import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { rank } from "../../proxy/preferences/index.ts";
import { formatParameters, parseAddress } from "../../sip/index.ts";
import { asking } from "../proxy/preferences/asking.ts";
import { specPath } from "../support/spec.ts";

/** One numbered section without its page breaks, and with each header field on one line. */
function section(rfc: number, number: string): string {
  const lines = readFileSync(specPath("rfc", `rfc${rfc}.txt`), "utf8").split("\n");
  const start = lines.findIndex((line) => line.startsWith(`${number}. `));
  const end = lines.findIndex((line, index) => index > start && /^\d+\./.test(line));
  const body = lines.slice(start + 1, end).filter((line) => line.startsWith(" "));
  return body.join("\n").replace(/;?\n\s*;|;\n\s*/g, ";");
}

/** Errata 4716 and 1287, and `attendant`, which is a value of `actor` too (RFC 3840 §10.17). */
function corrected(line: string): string {
  return line
    .replace(";languages=", ";language=")
    .replace(";msgserver;automata;attendant", ';actor="msg-taker,attendant";automata')
    .replace(";msgserver", ';actor="msg-taker"')
    .replace(";attendant", ';actor="attendant"');
}

/** The header fields of a section, in the groups that other lines divide them into. */
function fields(rfc: number, number: string, name: string): string[][] {
  const groups = section(rfc, number).match(new RegExp(`(?:^ +${name}: ?[*<s].*\\n?)+`, "gm")) ?? [];
  expect(groups.length, `${name} in §${number}`).toBeGreaterThan(0);
  return groups.map((group) => group.trim().split(/\n */).map(corrected));
}

function contactsIn(rfc: number, number: string) {
  return fields(rfc, number, "Contact")
    .flat()
    .map((line) => {
      // §3.19 leaves the header in one URI unescaped.
      const value = line.replace(/^Contact: ?/, "").replace(/\?.*>/, ">");
      const { sip, parameters } = parseAddress(value)!;
      return { name: sip!.user!, parameters: formatParameters(parameters), q: Number(parameters.get("q") ?? 1) };
    });
}

type Contacts = ReturnType<typeof contactsIn>;

const registered = (...cases: string[]): Contacts => cases.flatMap((number) => contactsIn(4596, `${number}.2`));
const stated = (number: string, request = 0): string[] => fields(4596, `${number}.2`, "\\w+-Contact")[request]!;

/** Each remaining contact as `name:Qa`, in order. */
function route(contacts: Contacts, lines: string[], method?: string): string {
  const { ranked } = rank(asking(lines, method), contacts);
  return ranked.map(({ candidate, qa }) => `${candidate.name}:${Number(qa.toFixed(2))}`).join(" ");
}

test("RFC 3841 §7.2.5 gives u5, u1 and u4", () => {
  const lines = fields(3841, "7.2.5", "\\w+-Contact").flat();
  expect(route(contactsIn(3841, "7.2.5"), lines)).toBe("u5:1 u1:0.83 u4:0.5");
});

describe("RFC 4596", () => {
  test("§3.1 sends INVITE to the phone and MESSAGE to the pager", () => {
    expect(route(registered("3.1"), [])).toBe("Y1:1");
    expect(route(registered("3.1"), [], "MESSAGE")).toBe("Y2:1");
  });

  test("§3.2 tries the only contact though it does not take the method", () => {
    expect(route(registered("3.2"), [], "MESSAGE")).toBe("Y1:1");
  });

  test("§3.3 routes subscriptions by event package", () => {
    expect(route(registered("3.3"), ["Event: presence"], "SUBSCRIBE")).toBe("Yp:1");
    expect(route(registered("3.3"), ["Event: dialog;id=1"], "SUBSCRIBE")).toBe("Yi:1");
    expect(route(registered("3.3"), [])).toBe("Yi:1");
  });

  test("§3.4 keeps phones that declare no events behind the presence agent", () => {
    const contacts = [...registered("3.4"), ...registered("3.3").slice(1)];
    expect(route(contacts, ["Event: presence"], "SUBSCRIBE")).toBe("Yp:1 Yi:0.5");
  });

  test("§3.5 does not let a wish for video override q", () => {
    expect(route(registered("3.5"), stated("3.5"))).toBe("Y1:0.5 Y2:1");
  });

  test("§3.6 and §3.7 keep only the contact that declares video", () => {
    expect(route(registered("3.5"), stated("3.6"))).toBe("Y2:1");
    expect(route(registered("3.7"), stated("3.7"))).toBe("X2:1");
  });

  test("§3.8 orders by the overlap of media", () => {
    expect(route(registered("3.8"), stated("3.8"))).toBe("Y2:0.67 Y1:0.33");
  });

  test("§3.9 filters by language and then orders by q", () => {
    expect(route(registered("3.9"), stated("3.9", 0))).toBe("Y1:1 Y3:1 Y2-en:1");
    expect(route(registered("3.9"), stated("3.9", 1))).toBe("Y2-es:1 Y3:1");
  });

  test("§3.10 avoids voicemail, and §3.11 reaches nothing else", () => {
    expect(route(registered("3.10"), stated("3.10"))).toBe("Y1:1");
    expect(route(registered("3.10"), stated("3.11"))).toBe("Y2:1");
  });

  test("§3.12 takes a second attempt to reach someone without voicemail", () => {
    const phone = registered("3.10").slice(0, 1);
    expect(route(phone, stated("3.11"))).toBe("");
    expect(route(phone, [])).toBe("Y1:0");
  });

  test("§3.13 rings the assistant, the auto-attendant and then the executive", () => {
    expect(route(registered("3.13"), [])).toBe("Y2:0 Y3:0 Y1:1");
  });

  test("§3.14 passes over both attendants", () => {
    expect(route(registered("3.13"), stated("3.14"))).toBe("Y1:1");
  });

  test("§3.15 keeps the mobile, and also the desk phone, which RFC 3841 makes immune", () => {
    expect(route(registered("3.13", "3.15"), stated("3.15"))).toBe("Y1:1 Y4:1");
  });

  test("§3.16 reads two values as both languages, and one list as either", () => {
    expect(route(registered("3.9"), stated("3.16", 0))).toBe("Y3:1");
    expect(route(registered("3.9"), stated("3.16", 1))).toBe("Y1:1 Y2-es:1 Y3:1 Y2-en:1");
  });

  test("§3.17 passes the old address and rings the mobile before the immune desk phone", () => {
    expect(route(registered("3.17").slice(4), stated("3.17"))).toBe("YY:1");
    expect(route(registered("3.17").slice(0, 4), stated("3.17"))).toBe("YY4:1 YY1:1");
  });

  test("§3.18 leaves the order of q alone when nobody declares the feature", () => {
    expect(route(registered("3.17").slice(4), stated("3.18"))).toBe("YY:1 machine:0");
    expect(route(registered("3.17").slice(0, 4), stated("3.18"))).toBe("YY2:0 YY3:0 YY4:0 YY1:1");
  });

  test("§3.19 avoids the colleague's voicemail by the header in a registered URI", () => {
    const embedded = /\?(Reject-Contact)=(.*)>/.exec(section(4596, "3.19.2"))!;
    expect(route(registered("3.19").slice(0, 3), [])).toBe("Y1:1 bob:1 alice-drop:0");
    expect(route(registered("3.19").slice(3), [corrected(`${embedded[1]}: ${embedded[2]}`)])).toBe("bob3:1");
  });
});
