/** What we are sending, as the room is to be told. */
export interface Sending {
  readonly audio: boolean;
  readonly video: "camera" | "screen" | undefined;
}

function notSending(section: string): string {
  return section.replace(/^a=sendrecv\b/m, "a=recvonly").replace(/^a=sendonly\b/m, "a=inactive");
}

/**
 * Writes mute, camera off and screen sharing (RFC 4796) into the browser's description. The transceivers themselves
 * stay sendrecv, so that their SSRCs, by which everyone names our picture, never change.
 */
export function declaring(sdp: string, { audio, video }: Sending): string {
  const sections = sdp.split(/^(?=m=)/m);
  const first = (kind: string): number => sections.findIndex((section) => section.startsWith(`m=${kind} `));
  const [microphone, picture] = [first("audio"), first("video")];
  return sections
    .map((section, index) => {
      if (index === microphone && !audio) return notSending(section);
      if (index === picture && video === undefined) return notSending(section);
      return index === picture && video === "screen" ? `${section}a=content:slides\r\n` : section;
    })
    .join("");
}

/** Whether the writer of a description has put its audio on hold (RFC 3264 §8.4). */
export function holds(sdp: string): boolean {
  const [session = "", ...media] = sdp.split(/^(?=m=)/m);
  const audio = media.find((section) => section.startsWith("m=audio ")) ?? "";
  const direction = /^a=(sendrecv|sendonly|recvonly|inactive)\b/m.exec(audio + session)?.[1];
  return direction === "sendonly" || direction === "inactive";
}
