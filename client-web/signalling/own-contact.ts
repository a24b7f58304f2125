/**
 * A reply to REGISTER without the contacts of the user's other devices. SIP.js drops a whole message for one Contact
 * that it cannot parse, such as a `tel:` URL, and the tab would never come online.
 */
export function withOwnContactOnly(message: string, tab: string): string {
  const end = message.indexOf("\r\n\r\n");
  const lines = message.slice(0, end).split("\r\n");
  if (!message.startsWith("SIP/2.0 ") || !lines.some((line) => /^CSeq: \d+ REGISTER$/.test(line))) return message;
  const kept = lines.filter((line) => !line.startsWith("Contact: ") || line.startsWith(`Contact: <sip:${tab}@`));
  return kept.join("\r\n") + message.slice(end);
}
