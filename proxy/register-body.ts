import { contentOf, parseParameterized, Refusal, SDP_TYPE, unquote, type ParsedRequest } from "../sip/index.ts";
import { codecsIn } from "./preferences/index.ts";
import type { CheckedScript, Scripts } from "./scripts.ts";

/** What a REGISTER carries besides its contacts. */
export interface RegisterBody {
  readonly codecs?: readonly string[];
  readonly script?: CheckedScript | "remove";
}

const CPL_TYPE = "application/cpl+xml";
const NOTHING: RegisterBody = {};
/** Codecs are stored with each binding. */
const MOST_CODECS = 64;
const LONGEST_CODEC = 64;
/** The value of a part's header, folded or not. */
const PART_DISPOSITION = /(?<=^content-disposition:).*(?:\r?\n[ \t].*){0,8}/gim;
const NO_ACTION = new Refusal(400, "A script needs Content-Disposition: script;action=store or script;action=remove");

/** The action of the `script` disposition on the request, or else on one of its parts. */
function scriptActionOf({ headers, body }: ParsedRequest): string | undefined {
  const multipart = /^multipart/i.test(headers.get("content-type") ?? "");
  const inParts = multipart ? (body.toString("latin1").match(PART_DISPOSITION) ?? []) : [];
  const disposition = [headers.get("content-disposition") ?? "", ...inParts]
    .map((value) => parseParameterized(value.replace(/\s+/g, " ").trim()))
    .find((parsed) => parsed?.value.toLowerCase() === "script");
  return disposition && unquote(disposition.parameters.get("action") ?? "").toLowerCase();
}

function partOf(request: ParsedRequest, type: string, maxBytes: number): ReturnType<typeof contentOf> {
  const part = contentOf(request, [type], maxBytes);
  return part instanceof Refusal && part.status === 415 ? undefined : part;
}

function codecsOf(request: ParsedRequest, maxBytes: number): RegisterBody["codecs"] | Refusal {
  const sdp = partOf(request, SDP_TYPE, maxBytes);
  if (sdp === undefined || sdp instanceof Refusal) return sdp;
  const codecs = codecsIn(sdp.data.toString())?.filter(({ length }) => length <= LONGEST_CODEC);
  return codecs?.slice(0, MOST_CODECS) ?? new Refusal(400, "The SDP cannot be read");
}

function scriptOf(request: ParsedRequest, maxBytes: number, scripts: Scripts): RegisterBody["script"] | Refusal {
  const action = scriptActionOf(request);
  if (action === "remove") return action;
  const cpl = partOf(request, CPL_TYPE, maxBytes);
  if (cpl instanceof Refusal) return cpl;
  if (cpl === undefined)
    return action === undefined ? undefined : new Refusal(400, `There is no ${CPL_TYPE} body to store`);
  if (action !== "store") return NO_ACTION;
  const checked = scripts.check(cpl.data, cpl.charset);
  return checked.ok ? checked.value : new Refusal(400, checked.cause);
}

export function readRegisterBody(request: ParsedRequest, maxBytes: number, scripts: Scripts): RegisterBody | Refusal {
  if (request.body.length === 0 && request.headers.get("content-disposition") === undefined) return NOTHING;
  const any = contentOf(request, [SDP_TYPE, CPL_TYPE], maxBytes);
  if (any instanceof Refusal) return any;
  const codecs = codecsOf(request, maxBytes);
  if (codecs instanceof Refusal) return codecs;
  const script = scriptOf(request, maxBytes, scripts);
  return script instanceof Refusal ? script : { codecs, script };
}
