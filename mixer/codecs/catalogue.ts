import type { PayloadFormat } from "../control.ts";
import type { Codec } from "./codec.ts";
import { PCMA, PCMU } from "./g711.ts";
import { G722 } from "./g722.ts";
import { GSM } from "./gsm.ts";
import { loadOpus } from "./opus.ts";

/** The codec for a format, if a mixing room has one. */
export type Catalogue = (format: PayloadFormat) => Codec | undefined;

export async function loadCatalogue(): Promise<Catalogue> {
  const codecs = new Map([
    ["opus/48000", await loadOpus()],
    ["g722/8000", G722],
    ["pcmu/8000", PCMU],
    ["pcma/8000", PCMA],
    ["gsm/8000", GSM],
  ]);
  return ({ name, clockRate }) => codecs.get(`${name.toLowerCase()}/${clockRate}`);
}
