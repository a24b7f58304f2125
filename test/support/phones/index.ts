// Real softphones for the end-to-end suites, and the means to tell whose tone a phone has heard.
// Every wait ends on an event from the phone, and a wait that fails shows the phone's SIP trace.
import { needsIsolation } from "../isolation.ts";
import { needs } from "../programs.ts";

export { Baresip, type BaresipStatus } from "./baresip.ts";
export { Linphone, type LinphoneStatus } from "./linphone.ts";
export type { Codec, Phone, PhoneOptions } from "./phone.ts";
export { levelOf, TONES, tonesIn, type Recording } from "./tones.ts";

/** For `describe.runIf(needsPhones())`. */
export function needsPhones(): boolean {
  return needs("baresip", "linphonec", "stdbuf") && needsIsolation();
}
