import { X509Certificate } from "node:crypto";
import { generate } from "selfsigned";

/** A self-signed pair in PEM. */
export async function certificateFor(name: string, options: Parameters<typeof generate>[1] = {}) {
  const pair = await generate([{ name: "commonName", value: name }], {
    keyType: "ec",
    algorithm: "sha256",
    ...options,
  });
  return { cert: pair.cert, key: pair.private, serial: new X509Certificate(pair.cert).serialNumber };
}
