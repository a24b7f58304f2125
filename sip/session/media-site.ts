import { mediaAddressFor, type Flow, type Transport } from "../transport/flow.ts";

/**
 * Stored with a call, this tells whether it is resumed at another address. It leaves out which of our interfaces the
 * peer's connection came to, since that is not known after a restart.
 */
export function mediaSiteFor(transport: Transport, flow: Flow): string {
  return mediaAddressFor(transport, { ...flow, connection: undefined });
}

/** Our media address for a resumed call, if it is not where the call was stored. */
export function newMediaAddress(transport: Transport, flow: Flow, site: string | undefined): string | undefined {
  return site === undefined || site === mediaSiteFor(transport, flow) ? undefined : mediaAddressFor(transport, flow);
}
