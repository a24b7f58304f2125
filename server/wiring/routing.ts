import { CallBridge } from "../../focus/index.ts";
import { Bars, Location, OrderTaker, OwnDevices, Proxy, Registrar, RegPackage, Scripts } from "../../proxy/index.ts";
import type { Script } from "../../proxy/index.ts";
import type { CallReport, Headers } from "../../sip/index.ts";
import { findingLodged } from "../cluster/lodging.ts";
import { routingPolicy, scriptServices } from "../routing/exchange.ts";
import type { Department, SharedParts } from "./parts.ts";

export interface RoutingLinks {
  readonly isRoom: (name: string) => boolean;
  readonly hidesFrom: (user: string, caller: string) => boolean;
  readonly removeCredentials: (headers: Headers) => void;
  readonly bindingsChanged: (user: string) => void;
  readonly reportCall: (report: CallReport) => void;
}

/** The registrar and the proxy, with the users' scripts and the `reg` event. */
export class Routing implements Department {
  readonly location: Location;
  readonly registrar: Registrar;
  readonly proxy: Proxy;
  readonly scripts: Scripts;
  readonly devices: OwnDevices;
  readonly orders: OrderTaker;
  readonly #parts: SharedParts;
  readonly #bars: Bars;
  readonly #reg: RegPackage;
  /** The scripts of users who are held elsewhere, each read when it is first run. */
  readonly #copies = new WeakMap<object, Script | undefined>();

  constructor(parts: SharedParts, links: RoutingLinks) {
    const { settings, endpoint, domain, notifier, records, account, exists, expiry, log } = parts;
    const { clock } = endpoint;
    const location: Location = new Location(endpoint, records("bindings"), (user, bindings, removal) => {
      reg.record(user, bindings, removal);
      links.bindingsChanged(user);
    });
    const reg = new RegPackage({
      clock,
      domain,
      account,
      bindings: (user) => location.bindings(user),
      changed: (user) => notifier.changed("reg", user),
    });
    const bars = new Bars(records("bars"));
    const scripts = new Scripts(records("scripts"), exists, settings.maxXmlDepth);
    notifier.serve(reg);

    this.#parts = parts;
    this.#bars = bars;
    this.#reg = reg;
    this.location = location;
    this.scripts = scripts;
    this.devices = new OwnDevices(location, (user, id) => reg.bindingOf(user, id));
    this.orders = new OrderTaker({ clock, queue: parts.orders, location, bars, scripts, exists });
    this.registrar = new Registrar({
      endpoint,
      domain,
      location,
      bars,
      scripts,
      account,
      expiry,
      maxContacts: settings.maxContacts,
      maxBytes: settings.maxMessageBytes,
    });
    this.proxy = new Proxy({
      endpoint,
      exchange: {
        ...routingPolicy(settings),
        clock,
        domain,
        exists,
        isRoom: links.isRoom,
        hidesFrom: links.hidesFrom,
        bindings: parts.bindings,
        scriptOf: (user) => this.#scriptOf(user),
        services: scriptServices(parts.cpl, () => clock.now(), log),
      },
      key: parts.routeKey,
      store: findingLodged(records("calls")),
      anchorStore: findingLodged(records("anchors")),
      closings: location.closings,
      report: links.reportCall,
      openBridge: () => new CallBridge(parts.mixer, endpoint.transport),
      probeInterval: 1000 * settings.mediaTimeout,
      removeCredentials: links.removeCredentials,
    });
  }

  /** Comes before `restore`, since people are waiting to hear each other. */
  async restoreCalls(): Promise<void> {
    await this.proxy.calls.restore();
    await this.proxy.anchors.restore();
  }

  async restore(): Promise<void> {
    const { exists, log } = this.#parts;
    await this.location.restore(exists);
    await this.#bars.restore(exists);
    for (const { user, cause } of await this.scripts.restore()) {
      log("warn", "A stored script is no longer valid, and is not run", { user, cause });
    }
  }

  removed(kind: "user" | "room", name: string): void {
    if (kind === "room") return;
    this.#parts.notifier.end("reg", name, "noresource");
    this.#reg.forget(name);
    this.location.forget(name);
    this.#bars.forget(name);
    this.scripts.forget(name);
    this.proxy.calls.removed(name);
  }

  stop(keepCalls: boolean): Promise<void> {
    return this.proxy.anchors.stop("The server is stopping", keepCalls);
  }

  #scriptOf(user: string): Script | undefined {
    const { elsewhere } = this.#parts;
    if (elsewhere?.has(user) !== true) return this.scripts.of(user);
    const copy = elsewhere.script(user);
    if (copy !== undefined && !this.#copies.has(copy)) {
      const checked = this.scripts.check(Buffer.from(copy.text));
      this.#copies.set(copy, checked.ok ? checked.value.script : undefined);
    }
    return copy && this.#copies.get(copy);
  }
}
