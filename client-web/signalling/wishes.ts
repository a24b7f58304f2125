// What a caller may wish for, and the headers that say it (RFC 3841; the cases are RFC 4596's).
export const DEVICE_WISHES = ["any", "mobileFirst", "mobile", "fixed", "business", "voicemail"] as const;
export const RINGING_WISHES = ["usual", "parallel", "sequential", "no-fork"] as const;

export interface Wishes {
  readonly subject: string;
  readonly device: (typeof DEVICE_WISHES)[number];
  readonly ringing: (typeof RINGING_WISHES)[number];
  readonly avoidsMachines: boolean;
  readonly waitsIfBusy: boolean;
}

export const NO_WISHES: Wishes = {
  subject: "",
  device: "any",
  ringing: "usual",
  avoidsMachines: false,
  waitsIfBusy: false,
};
export const LONGEST_SUBJECT = 120;

const ACCEPTED: Record<Exclude<Wishes["device"], "any">, string> = {
  mobileFirst: 'mobility="mobile"',
  mobile: 'mobility="mobile";require;explicit',
  fixed: 'mobility="fixed";require;explicit',
  business: 'class="business";require;explicit',
  voicemail: 'actor="msg-taker";require;explicit',
};

/** One line of a length that a screen can show. */
export function subjectFrom(text: string): string {
  const line = text.replace(/[\p{Cc}\s]+/gu, " ").trim();
  return Array.from(line).slice(0, LONGEST_SUBJECT).join("").toWellFormed();
}

/** Whether the wishes may leave none of someone's devices. */
export function isChoosy({ device, avoidsMachines }: Wishes): boolean {
  return avoidsMachines || (device !== "any" && device !== "mobileFirst");
}

export function headersFor({ subject, device, ringing, avoidsMachines, waitsIfBusy }: Wishes): string[] {
  const line = subjectFrom(subject);
  const directives = [...(ringing === "usual" ? [] : [ringing]), ...(waitsIfBusy ? ["queue"] : [])];
  return [
    ...(line === "" ? [] : [`Subject: ${line}`]),
    ...(device === "any" ? [] : [`Accept-Contact: *;${ACCEPTED[device]}`]),
    ...(avoidsMachines && device !== "voicemail" ? ['Reject-Contact: *;actor="msg-taker", *;automata'] : []),
    ...(directives.length === 0 ? [] : [`Request-Disposition: ${directives.join(", ")}`]),
  ];
}
