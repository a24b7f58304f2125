import type { CplCall, CplHost, CplLocation, CplOutcome, CplProxyOptions } from "./host.ts";
import { LocationSet } from "./location-set.ts";
import type { LookupNode, Node, Output, ProxyNode, Script } from "./script.ts";
import { oneLine, quoted } from "./tag.ts";

const ORDERINGS = { parallel: "in parallel", sequential: "one after another", "first-only": "only" };
const ENDINGS = {
  success: "the call is answered",
  cancelled: "the caller gave up",
  busy: "the callee is busy",
  noanswer: "nobody answered",
  redirection: "the call is redirected",
  failure: "the attempt failed",
};

function listed(locations: readonly CplLocation[]): string {
  return locations.length === 0 ? "nothing" : oneLine(locations.map(({ url }) => url).join(", "));
}

function describeRinging(targets: readonly CplLocation[], { ordering, timeoutSeconds }: CplProxyOptions): string {
  const order = targets.length > 1 || ordering === "first-only" ? ` ${ORDERINGS[ordering]}` : "";
  return `ring ${listed(targets)}${order}${timeoutSeconds === undefined ? "" : ` for ${timeoutSeconds} s`}`;
}

/** One call's way through one top-level action. */
class Execution {
  readonly #call: CplCall;
  readonly #host: CplHost;
  readonly #locations: LocationSet;
  /** Of the last step told. */
  #line = 0;
  #proxying: "none" | "nowhere" | "tried" = "none";
  #outcome: CplOutcome | undefined;

  constructor(call: CplCall, host: CplHost, locations: LocationSet) {
    this.#call = call;
    this.#host = host;
    this.#locations = locations;
  }

  async run(action: Output): Promise<CplOutcome> {
    this.#line = action.line;
    let node = action.next;
    while (node !== undefined) {
      this.#line = node.line;
      node = await this.#perform(node);
    }
    return this.#outcome ?? this.#defaultBehaviour();
  }

  #tell(description: string): void {
    this.#host.step(this.#line, description);
  }

  #follow(output: Output | undefined, description: string): Node | undefined {
    this.#line = output?.line ?? this.#line;
    this.#tell(description);
    return output?.next;
  }

  /** Gives the node that follows, if any does. */
  async #perform(node: Node): Promise<Node | undefined> {
    switch (node.kind) {
      case "switch": {
        const { finding, taken } = node.decide(this.#call);
        this.#tell(finding);
        return this.#follow(taken, taken === undefined ? "no branch matches" : `take the branch: ${taken.label}`);
      }
      case "location":
        this.#tell(node.clear ? `replace the locations with ${node.url}` : `add the location ${node.url}`);
        if (node.clear) this.#locations.clear();
        this.#locations.add([{ url: node.url, priority: node.priority }]);
        return node.next;
      case "lookup":
        return this.#lookup(node);
      case "remove-location":
        this.#tell(node.url === undefined ? "remove every location" : `remove the location ${node.url}`);
        if (node.url === undefined) this.#locations.clear();
        else this.#locations.remove(node.url);
        return node.next;
      case "proxy":
        return this.#proxy(node);
      case "redirect":
        this.#outcome = this.#redirect(node.permanent);
        return undefined;
      case "reject":
        this.#tell(`reject with ${node.status}${node.reason === undefined ? "" : ` ${node.reason}`}`);
        this.#outcome = { kind: "reject", status: node.status, reason: node.reason };
        return undefined;
      case "mail":
        this.#tell(`send mail to ${quoted(node.url)}`);
        this.#host.mail(node.url);
        return node.next;
      case "log":
        this.#tell(`log ${node.comment === undefined ? "the call" : quoted(node.comment)}`);
        this.#host.log(node.name, node.comment);
        return node.next;
      case "sub":
        this.#tell(`go to the subaction ${quoted(node.ref)}`);
        return node.next;
    }
  }

  /** §5.2 */
  async #lookup({ source, timeoutSeconds, clear, outputs }: LookupNode): Promise<Node | undefined> {
    const registration = source === "registration";
    this.#tell(`look up ${registration ? "the registered devices" : source}`);
    const found = registration ? this.#host.registrations() : await this.#host.lookup(source, timeoutSeconds);
    if (found === "failure") return this.#follow(outputs.get("failure"), "the lookup failed");
    if (clear) this.#locations.clear();
    this.#locations.add(found);
    return this.#follow(outputs.get(found.length === 0 ? "notfound" : "success"), `found ${listed(found)}`);
  }

  /** §6.1 */
  async #proxy({ options, outputs }: ProxyNode): Promise<Node | undefined> {
    const targets = this.#locations.proxyable.slice(0, options.ordering === "first-only" ? 1 : undefined);
    if (targets.length === 0) {
      if (this.#proxying === "none") this.#proxying = "nowhere";
      this.#tell("there is no location to ring");
      return this.#follow(outputs.get("failure") ?? outputs.get("default"), ENDINGS.failure);
    }
    this.#tell(describeRinging(targets, options));
    this.#proxying = "tried";
    const attempt = await this.#host.proxy(targets, options);
    if (attempt.result === "success" || attempt.result === "cancelled") {
      this.#outcome = { kind: "proxied" };
      return this.#follow(undefined, ENDINGS[attempt.result]);
    }
    this.#locations.removeTried(targets);
    // With recursion the redirection output is never taken, so a 3xx that could not be followed is a failure.
    const result = attempt.result === "redirection" && options.recurse ? "failure" : attempt.result;
    if (attempt.result === "redirection" && !options.recurse) this.#locations.add(attempt.contacts);
    return this.#follow(outputs.get(result) ?? outputs.get("default"), ENDINGS[result]);
  }

  #redirect(permanent: boolean): CplOutcome {
    const locations = this.#locations.all;
    if (locations.length === 0) return this.#nowhere(404);
    this.#tell(`redirect ${permanent ? "permanently " : ""}to ${listed(locations)}`);
    return { kind: "redirect", permanent, locations };
  }

  #nowhere(status: number): CplOutcome {
    this.#tell(`the call has nowhere to go: reject with ${status}`);
    return { kind: "reject", status, reason: undefined };
  }

  /** §10 */
  #defaultBehaviour(): CplOutcome {
    if (this.#proxying === "tried") {
      this.#tell("the script ends: send the best response so far");
      return { kind: "proxied" };
    }
    if (this.#proxying === "nowhere") return this.#nowhere(480); // RFC 3261 §16.5
    // The untouched set of an outgoing call holds its Request-URI, which is where it goes without a script.
    if (!this.#locations.modified) {
      this.#tell("the script ends: route the call as usual");
      return { kind: "default" };
    }
    const locations = this.#locations.all;
    if (locations.length === 0) return this.#nowhere(404);
    this.#tell(`the script ends: route the call to ${listed(locations)}`);
    return { kind: "locations", locations };
  }
}

export async function runScript(
  script: Script,
  direction: "incoming" | "outgoing",
  call: CplCall,
  host: CplHost,
): Promise<CplOutcome> {
  const action = script[direction];
  if (action === undefined) return { kind: "default" };
  const initial = direction === "outgoing" ? [{ url: call.request.uri, priority: 1 }] : []; // §2.3
  return new Execution(call, host, new LocationSet(initial)).run(action);
}
