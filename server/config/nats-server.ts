export interface NatsServer {
  readonly host: string;
  readonly port: number;
  readonly tls: boolean;
  readonly user?: string;
  readonly password?: string;
  readonly token?: string;
}

const DEFAULT_PORT = 4222;

/** As NATS's own tools read a URL: a user without a password is a token. */
export function readNatsServer(written: string): NatsServer | undefined {
  if (!/^(nats|tls):\/\/[^/?#]+\/?$/i.test(written)) return undefined;
  try {
    const { protocol, hostname, port, username, password } = new URL(written);
    if (!/^([\w.-]+|\[.+\])$/.test(hostname) || port === "0" || (username === "" && password !== "")) return undefined;
    const user = decodeURIComponent(username);
    return {
      host: hostname.replace(/^\[(.*)\]$/, "$1").toLowerCase(),
      port: port === "" ? DEFAULT_PORT : Number(port),
      tls: protocol === "tls:",
      ...(password === "" ? user !== "" && { token: user } : { user, password: decodeURIComponent(password) }),
    };
  } catch {
    return undefined;
  }
}
