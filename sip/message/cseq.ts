export interface CSeq {
  readonly number: number;
  readonly method: string;
}

const CSEQ = /^(\d+)\s+(\S+)$/;
/** Later comparisons tell our own copy of a name by its address. */
const USUAL_METHODS = [
  "NOTIFY",
  "REGISTER",
  "INVITE",
  "ACK",
  "BYE",
  "PUBLISH",
  "SUBSCRIBE",
  "OPTIONS",
  "MESSAGE",
  "CANCEL",
];
const MOST_USUAL_DIGITS = 9;

export function parseAnyCSeq(text: string): CSeq | undefined {
  const match = CSEQ.exec(text);
  return match === null ? undefined : { number: Number(match[1]), method: match[2] ?? "" };
}

export function parseCSeq(text: string): CSeq | undefined {
  let number = 0;
  let at = 0;
  for (; at < text.length && at < MOST_USUAL_DIGITS; at++) {
    const digit = text.charCodeAt(at) - 0x30;
    if (digit < 0 || digit > 9) break;
    number = 10 * number + digit;
  }
  if (at > 0 && text[at] === " ") {
    for (const method of USUAL_METHODS) {
      if (method.length === text.length - at - 1 && text.startsWith(method, at + 1)) return { number, method };
    }
  }
  return parseAnyCSeq(text);
}
