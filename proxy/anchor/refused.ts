import { madeUpReply, type Clock, type Refusal, type Request } from "../../sip/index.ts";
import type { Attempt } from "../branch.ts";

/** An attempt that sends nothing. */
export function refused(clock: Clock, request: Request, refusal: Refusal): Attempt {
  return (onReply) => {
    clock.after(0, () => onReply(madeUpReply(request, refusal)));
    return { cancel: () => undefined };
  };
}
