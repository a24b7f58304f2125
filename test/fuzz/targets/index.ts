import { DOCUMENT_TARGETS } from "./documents.ts";
import { MEDIA_TARGETS } from "./media.ts";
import { ROUTING_TARGETS } from "./routing.ts";
import { SIP_TARGETS } from "./sip.ts";

export const TARGETS = [...SIP_TARGETS, ...DOCUMENT_TARGETS, ...ROUTING_TARGETS, ...MEDIA_TARGETS];
