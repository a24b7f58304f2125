import { ADMISSION_HEADER, Refusal, type RoomAdmission } from "../../sip/index.ts";

const CAUSES = {
  pin: "This room needs its PIN",
  lobby: "A moderator has to let you in",
  locked: "The room is locked",
};

export function keptOut(admission: Exclude<RoomAdmission, "admitted">): Refusal {
  return new Refusal(403, CAUSES[admission], [[ADMISSION_HEADER, admission]]);
}
