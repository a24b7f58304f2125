import type { Clock, Timer } from "../../sip/index.ts";
import type { MediaLeg } from "../media/leg.ts";

/** For a media process to start, and for a phone to be heard. */
const ROLL_CALL_TIME = 5000;

/** Finds out whether a phone has sent anything since a restart. One that has not may have hung up meanwhile. */
export function rollCall(clock: Clock, leg: MediaLeg, unheard: () => void): Timer {
  return clock.after(ROLL_CALL_TIME, () => {
    void leg.statistics().then(({ packetsReceived }) => (packetsReceived > 0 ? undefined : unheard()), unheard);
  });
}
