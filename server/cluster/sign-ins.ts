// Browsers' sign-ins on a node. The owner of a user stores them, and every node has a copy.
import type { SignInRecord, SignIns, SignInStore } from "../accounts/sign-ins.ts";
import type { Cores } from "../cores.ts";
import type { BrowserConnections } from "../wiring/browser-connections.ts";
import type { Edges } from "./edges.ts";
import type { Post } from "./post.ts";

/** Its records come by the bulletin. */
export function storeAtOwners(cores: Pick<Cores, "at">): SignInStore {
  return {
    load: async () => [],
    put: (user, id, record) => cores.at(user, "keepSignIn", user, id, record),
    renew: (user, id, record) => cores.at(user, "renewSignIn", user, id, record),
    delete: (user, id) => cores.at(user, "keepSignIn", user, id, undefined),
  };
}

/** Has each WebSocket closed when its sign-in ends. Gives what is to hear of the bulletin's changes. */
export function followSignIns(
  signIns: SignIns,
  browsers: BrowserConnections,
  post: Post,
  edges: Edges,
): (user: string, id: string, record: SignInRecord | undefined) => void {
  // A WebSocket may outlast this node, so its edge too must know when to close it.
  browsers.onProved = (username, flow) => {
    const holder = edges.holderOf(flow);
    if (holder !== undefined && holder !== post.id) post.send(holder, "signedIn", { flow, username });
  };
  post.on("signedIn", ({ flow, username }) => {
    browsers.proved(username, flow);
    if (signIns.hashOf(username, "MD5") === undefined) browsers.review();
  });
  return (user, id, record) => {
    signIns.adopt(user, id, record);
    if (record === undefined) browsers.review();
  };
}
