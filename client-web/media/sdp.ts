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
