import { readFile } from "node:fs/promises";
import type { Sockets } from "../sip/index.ts";
import type { Settings } from "./config/index.ts";
import type { Identity } from "./web/certificate.ts";
import type { DualListener } from "./web/dual-listener.ts";

export interface Ports {
  readonly sipPort: number;
  readonly tlsPort: number | undefined;
  readonly httpPort: number;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export async function readSettingFile(flag: string, path: string): Promise<Buffer> {
  try {
    return await readFile(path);
  } catch (error) {
    throw new Error(`Cannot read the file of ${flag}: ${messageOf(error)}.`, { cause: error });
  }
}

async function explained<T>(flag: string, host: string, port: number, listening: Promise<T>): Promise<T> {
  try {
    return await listening;
  } catch (error) {
    const advice: Record<string, string> = {
      EADDRINUSE: `Port ${port} on ${host} is in use. Choose another with ${flag}.`,
      EACCES: `This user may not listen on port ${port}. Choose one above 1023 with ${flag}.`,
      EADDRNOTAVAIL: `${host} is not an address of this machine. Behind a NAT, use --host 0.0.0.0 and --public-address.`,
    };
    const code = (error as NodeJS.ErrnoException).code ?? "";
    throw new Error(advice[code] ?? `Cannot listen on port ${port}: ${messageOf(error)}.`, { cause: error });
  }
}

/** Opens every port, that of SIP over TLS only with an `identity`. A failure says which flag mends it. */
export async function listen(
  settings: Settings,
  sockets: Sockets,
  web: DualListener,
  identity: Identity | undefined,
): Promise<Ports> {
  const { host } = settings;
  const sipPort = await explained("--sip-port", host, settings.sipPort, sockets.listen(settings.sipPort));
  const wanted = settings.tlsPort ?? 0;
  const tlsPort = identity && (await explained("--tls-port", host, wanted, sockets.listenTls(wanted, identity)));
  const httpPort = await explained("--http-port", host, settings.httpPort, web.listen(settings.httpPort, host));
  return { sipPort, tlsPort, httpPort };
}
