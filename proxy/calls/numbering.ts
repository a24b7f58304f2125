import { sequenceOf, type Request } from "../../sip/index.ts";
import { shifted } from "../trunk-challenge.ts";

/** The CSeq numbers of a caller's requests to a trunk. Each that we send again with credentials uses up one more. */
export class Numbering {
  readonly #raised: (shift: number) => void;
  #shift: number;
  #highest = 0;
  /** The latest re-INVITE, which its ACK and PRACKs name. */
  #invite: { readonly sequence: number; readonly shift: number } | undefined;

  constructor(shift: number, raised: (shift: number) => void) {
    this.#shift = shift;
    this.#raised = raised;
  }

  number(request: Request, again: boolean): Request {
    const sequence = sequenceOf(request);
    const invite = this.#invite;
    if (request.method === "ACK") return shifted(request, invite?.sequence === sequence ? invite.shift : 0);
    this.#highest = Math.max(this.#highest, sequence);
    if (again) this.#raised(++this.#shift);
    // Later requests may have gone meanwhile, and the repeat must come after them.
    const shift = this.#shift + (again ? this.#highest - sequence : 0);
    if (request.method === "INVITE") this.#invite = { sequence, shift };
    return shifted(request, shift, invite?.shift ?? 0);
  }
}
