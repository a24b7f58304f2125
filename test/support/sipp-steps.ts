// The steps that SIPp scenarios are put together from.
import { DOMAIN, passwordOf } from "./server-process.ts";

/** One of the dialogs that a forked INVITE makes. */
type Fork = 1 | 2;

const SDP = [
  "v=0",
  "o=- 1 1 IN IP4 [local_ip]",
  "s=-",
  "c=IN IP4 [local_ip]",
  "t=0 0",
  "m=audio [media_port] RTP/AVP 0",
];
const CONTACT = "Contact: <sip:[user]@[local_ip]:[local_port]>";
const CALLEE = `sip:[service]@${DOMAIN}`;
const TAG = ";tag=[local_port]";

function send(lines: string[], body: string[] = []) {
  const content = body.length > 0 ? ["Content-Type: application/sdp", "Content-Length: [len]"] : ["Content-Length: 0"];
  return `<send><![CDATA[\n${[...lines, ...content, "", ...body].join("\n")}\n]]></send>`;
}

/** Puts every line of these headers in variables, since `[last_…]` holds only the latest message. */
function keep(variables: Record<string, string>) {
  const actions = Object.entries(variables).map(([name, pattern]) => {
    return `<ereg regexp="${pattern}" search_in="msg" check_it="true" assign_to="${name}"/>`;
  });
  return `<action>${actions.join("")}</action>`;
}

const linesOf = (header: string) => `${header}: [[:print:]]*([[:space:]]+${header}: [[:print:]]*)*`;

function head(method: string, uri: string, cseq: number, branch: string, to = `To: <${CALLEE}>`) {
  return [
    `${method} ${uri} SIP/2.0`,
    `Via: SIP/2.0/UDP [local_ip]:[local_port];branch=z9hG4bK-[pid]-${branch};rport`,
    "Max-Forwards: 70",
    `From: <sip:[user]@${DOMAIN}>${TAG}`,
    to,
    "Call-ID: [call_id]",
    `CSeq: ${cseq} ${method}`,
  ];
}

const credentials = (user: string) => `[authentication username=${user} password=${passwordOf(user)}]`;

export const response = (status: number) => `<recv response="${status}"/>`;
export const request = (method: string) => `<recv request="${method}"/>`;

export function register(user: string, q: number) {
  const contact = `${CONTACT};q=${q}`;
  return [
    send([...head("REGISTER", CALLEE, 1, "1"), contact]),
    '<recv response="401" auth="true"/>',
    send([...head("REGISTER", CALLEE, 2, "2"), contact, credentials(user)]),
    response(200),
  ];
}

export const caller = {
  invite: (user: string) => [
    send([...head("INVITE", CALLEE, 1, "1"), CONTACT], SDP),
    '<recv response="407" auth="true"/>',
    send(head("ACK", CALLEE, 1, "1", "[last_To:]")),
    send([...head("INVITE", CALLEE, 2, "2"), CONTACT, credentials(user)], SDP),
  ],
  cancel: [send(head("CANCEL", CALLEE, 2, "2")), response(200)],
  refused: (status: number) => [response(status), send(head("ACK", CALLEE, 2, "2", "[last_To:]"))],
  answered(fork: Fork) {
    const inHeader = (header: string, pattern: string, name: string) =>
      `<ereg regexp="${pattern}" search_in="hdr" header="${header}:" check_it="true" assign_to="${name}${fork}"/>`;
    const actions = [
      inHeader("To", "tag=[[:alnum:]]+", "tag"),
      inHeader("Contact", "sip:[[:alnum:]@.:]+", "target"),
      inHeader("Record-Route", ".*", "route"),
    ];
    return `<recv response="200"><action>${actions.join("")}</action></recv>`;
  },
  /** Acknowledges that answer and ends its call. */
  hangUp(fork: Fork) {
    const within = (method: string, cseq: number) => {
      const to = `To: <${CALLEE}>;[$tag${fork}]`;
      return send([...head(method, `[$target${fork}]`, cseq, `${method}${fork}`, to), `Route:[$route${fork}]`]);
    };
    return [within("ACK", 2), within("BYE", 3), response(200)];
  },
};

function accept(method: string, to: string) {
  const copied = ["[last_Via:]", "[last_From:]", to, "[last_Call-ID:]", "[last_CSeq:]"];
  return [request(method), send(["SIP/2.0 200 OK", ...copied])];
}

const KEPT = { via: "Via", from: "From", to: "To", cseq: "CSeq", routes: "Record-Route" };

export const phone = {
  invited: `<recv request="INVITE">${keep(
    Object.fromEntries(Object.entries(KEPT).map(([name, header]) => [name, linesOf(header)])),
  )}</recv>`,
  /** To the INVITE. */
  reply(status: number, reason: string) {
    const copied = ["[$via]", "[$from]", `[$to]${TAG}`, "Call-ID: [call_id]", "[$cseq]", "[$routes]"];
    return send([`SIP/2.0 ${status} ${reason}`, ...copied, CONTACT], status === 200 ? SDP : []);
  },
  /** Waits until the test calls `cue`. */
  cued: request("CUE"),
  cancelled: accept("CANCEL", `[last_To:]${TAG}`),
  hungUpOn: [request("ACK"), ...accept("BYE", "[last_To:]")],
};
