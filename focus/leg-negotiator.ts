import { mediaAddressFor, Refusal, type Flow, type Negotiator, type Transport } from "../sip/index.ts";
import type { LegAddresses, MediaLeg, OfferOptions } from "./media/leg.ts";

export interface LegNegotiator extends Negotiator {
  offer(flow: Flow, options?: OfferOptions): Promise<string | Refusal>;
}

function unavailable(error: unknown): Refusal {
  return new Refusal(503, error instanceof Error ? error.message : String(error), [["Retry-After", "10"]]);
}

/** A media leg as a SIP session sees it. */
export function negotiatorOf(leg: MediaLeg, transport: Transport): LegNegotiator {
  const addressesOf = (flow: Flow): LegAddresses => ({ local: mediaAddressFor(transport, flow), remote: flow.address });
  return {
    answer: (offer, flow) =>
      leg
        .answer(offer, addressesOf(flow))
        .then((answer) => (answer.ok ? answer.value : new Refusal(488, answer.cause)), unavailable),
    offer: (flow, options) => leg.offer(addressesOf(flow).local, options).catch(unavailable),
    accept: (answer, flow) => leg.accept(answer, addressesOf(flow)),
  };
}
