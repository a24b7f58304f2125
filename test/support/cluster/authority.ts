import { execFile } from "node:child_process";
import { isIP } from "node:net";
import { join } from "node:path";
import { promisify } from "node:util";
import { pathOf } from "../programs.ts";

/** A certificate authority in a folder. It gives the paths of PEM files. */
export async function authorityIn(folder: string, title = "authority") {
  async function make(file: string, name: string, ...more: string[]) {
    const pair = { cert: join(folder, `${file}.crt`), key: join(folder, `${file}.key`) };
    const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2".split(" ");
    const files = ["-out", pair.cert, "-keyout", pair.key];
    await promisify(execFile)(pathOf("openssl"), [...request, "-subj", `/CN=${name}`, ...files, ...more]);
    return pair;
  }
  const own = await make(title, title);
  return {
    ca: own.cert,
    issue(name: string) {
      const extensions = ["basicConstraints=CA:FALSE", `subjectAltName=${isIP(name) ? "IP" : "DNS"}:${name}`];
      const signed = ["-CA", own.cert, "-CAkey", own.key, ...extensions.flatMap((line) => ["-addext", line])];
      return make(`${title}-${name}`, name, ...signed);
    },
  };
}
