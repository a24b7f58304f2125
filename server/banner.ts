import { formatHostPort } from "../sip/index.ts";

export interface BannerFacts {
  /** What phones connect to. */
  readonly address: string;
  /** The address that we listen on. */
  readonly host: string;
  readonly domain: string;
  readonly sipPort: number;
  readonly tlsPort: number | undefined;
  readonly httpPort: number;
  /** Present on a first start only. */
  readonly adminPassword: string | undefined;
}

function rows(pairs: readonly (readonly [string, string] | false)[]): string[] {
  return pairs.filter((pair) => pair !== false).map(([label, value]) => `  ${label.padEnd(11)}${value}`);
}

export function isLocalOnly(host: string): boolean {
  return host.startsWith("127.") || host === "::1";
}

/** What the server prints once it is serving. */
export function banner({ address, host, domain, sipPort, tlsPort, httpPort, adminPassword }: BannerFacts): string {
  const local = isLocalOnly(host);
  // Away from the machine itself, a browser gives the microphone only to a page that came over TLS.
  const web = `${local ? "" : "s"}://${formatHostPort(address, httpPort)}`;
  const sip = formatHostPort(address, sipPort);
  const lines = [
    `Moim is serving ${domain}.`,
    ...rows([
      ["Web", `http${web}/`],
      ["SIP", `${sip} (UDP and TCP)`],
      tlsPort !== undefined && ["SIP (TLS)", formatHostPort(address, tlsPort)],
      ["WebSocket", `ws${web}/ws`],
    ]),
  ];
  if (adminPassword !== undefined) {
    lines.push(
      "",
      "Sign in on the web, or type this into a phone. The password is shown only this once.",
      ...rows([
        ["Username", "admin"],
        ["Password", adminPassword],
        ["Domain", domain],
        ["Proxy", sip],
      ]),
    );
  }
  lines.push("", `Add people with "moim user add NAME". Dial sip:conference@${domain} to start a conference.`);
  // linphone drops the port from a room's address, so only a route brings its SUBSCRIBE to any other than 5060.
  if (sipPort !== 5060)
    lines.push(`Set ${sip} as each phone's outbound proxy, or linphone will not see who is in a room.`);
  if (local) {
    lines.push("Only this machine can connect. To open the server up, start it with --host 0.0.0.0.");
  }
  return `${lines.join("\n")}\n`;
}
