import fc from "fast-check";
import { OFFERS } from "./offers.ts";

const INSERTIONS = [
  ...'\r \n \r\n \0 \u2028 \u0085 " \\ / : = ; | * - 0 99999999999 é constructor __proto__'.split(" "),
  " ",
  "\r\nm=audio 0 RTP/AVP",
  "\r\nm=video 9 RTP/SAVP 34\r\n",
  "\r\nc=IN IP6 ::\r\n",
  "\r\na=inactive\r\n",
  "\r\na=mid:",
  "\r\na=fmtp:0 ",
];

const edit = fc.record({
  at: fc.nat(),
  remove: fc.oneof(fc.nat(2), fc.nat(60)),
  insert: fc.oneof(fc.constantFrom(...INSERTIONS), fc.string({ unit: "binary", maxLength: 6 })),
});

/** A real phone's offer with a few stretches cut out or written over. */
export const mangledOffer = fc
  .tuple(fc.constantFrom(...Object.values(OFFERS)), fc.array(fc.noBias(edit), { minLength: 1, maxLength: 4 }))
  .map(([offer, edits]) =>
    edits.reduce((text, { at, remove, insert }) => {
      const start = at % (text.length + 1);
      return text.slice(0, start) + insert + text.slice(start + remove);
    }, offer),
  );

/** Safe between the quotes of a Warning header. */
export const PLAIN_CAUSE = /^[ !#-[\]-~]{1,300}$/;
