// SIP as plain text. The proofs share no protocol code with the server that they judge.
export type Fields = Readonly<Record<string, string | undefined>>;

export class Message {
  readonly body: string;
  readonly #start: string[];
  readonly #headers: string[];

  constructor(text: string) {
    const end = text.indexOf("\r\n\r\n");
    const [start = "", ...headers] = text.slice(0, end).split("\r\n");
    this.#start = start.split(" ");
    this.#headers = headers;
    this.body = text.slice(end + 4);
  }

  /** 0 for a request. */
  get status() {
    return this.#start[0] === "SIP/2.0" ? Number(this.#start[1]) : 0;
  }

  get ok() {
    return this.status >= 200 && this.status < 300;
  }

  get method() {
    return this.get("cseq").split(" ")[1]!;
  }

  get sequence() {
    return Number.parseInt(this.get("cseq"));
  }

  all(name: string) {
    const named = this.#headers.filter((line) => line.toLowerCase().startsWith(`${name}:`));
    return named.map((line) => line.slice(name.length + 1).trim());
  }

  /** Empty if absent. */
  get(name: string) {
    return this.all(name)[0] ?? "";
  }
}

export function format(start: string, lines: readonly string[], fields: Fields = {}, body = "") {
  const more = Object.entries(fields).flatMap(([name, value]) => (value === undefined ? [] : [`${name}: ${value}`]));
  return [start, ...lines, ...more, `Content-Length: ${Buffer.byteLength(body)}`, "", body].join("\r\n");
}

export function responseTo(request: Message, status: number, fields?: Fields, body?: string) {
  const to = request.get("to");
  const copied = ["via", "record-route", "from", "call-id", "cseq"].flatMap((name) =>
    request.all(name).map((value) => `${name}: ${value}`),
  );
  const lines = [...copied, `To: ${to.includes(";tag=") ? to : `${to};tag=callee`}`];
  return format(`SIP/2.0 ${status} Answer`, lines, fields, body);
}

/** Cuts a stream into messages. */
export function framer(deliver: (text: string) => void) {
  let held = Buffer.alloc(0);
  return (chunk: Buffer) => {
    held = Buffer.concat([held, chunk]);
    for (let end; (end = held.indexOf("\r\n\r\n")) >= 0;) {
      const length = end + 4 + Number(/^content-length: *(\d+)/im.exec(held.toString("latin1", 0, end))?.[1] ?? 0);
      if (held.length < length) return;
      deliver(held.toString("utf8", 0, length));
      held = held.subarray(length);
    }
  };
}
