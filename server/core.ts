import { CallBridge, Focus, type ConferenceRecord } from "../focus/index.ts";
import type { Mixer } from "../mixer/index.ts";
import { Compositor, presencePackage, type Publication } from "../presence/index.ts";
import {
  Bars,
  Location,
  OrderTaker,
  OwnDevices,
  Proxy,
  Registrar,
  RegPackage,
  Scripts,
  type BarStore,
  type BindingStore,
  type OrderQueue,
  type ScriptStore,
} from "../proxy/index.ts";
import {
  Authenticator,
  Dialogs,
  Notifier,
  Refusal,
  type Domain,
  type Endpoint,
  type RecordStore,
  type SubscriptionRecord,
} from "../sip/index.ts";
import type { Account, Directory } from "./accounts/index.ts";
import { userBehind, type SignIns } from "./accounts/sign-ins.ts";
import type { Settings } from "./config/index.ts";
import { dispatch, dispatchAck, dispatchStatelessly, type Services } from "./dispatch.ts";
import type { Log } from "./log.ts";
import type { CplServices } from "./routing/cpl-services.ts";
import { routingPolicy, scriptServices } from "./routing/exchange.ts";
import { isTrunkSource } from "./routing/trunk-sources.ts";

export interface CoreParts {
  readonly settings: Settings;
  readonly endpoint: Endpoint;
  readonly domain: Domain;
  readonly directory: Pick<Directory, "realm" | "user" | "room" | "hashOf" | "onRemoved" | "onCommand">;
  readonly signIns: Pick<SignIns, "hashOf">;
  readonly mixer: Mixer;
  readonly bindings: BindingStore;
  readonly bars: BarStore;
  readonly scripts: ScriptStore;
  readonly orders: OrderQueue;
  readonly publications: RecordStore<Publication>;
  readonly subscriptions: RecordStore<SubscriptionRecord>;
  readonly conferences: RecordStore<ConferenceRecord>;
  readonly cpl: Pick<CplServices, "mail" | "lookup">;
  /** Signs Record-Route. */
  readonly routeKey: Buffer;
  readonly log: Log;
}

/** The SIP server with no sockets, disk or real time of its own: it joins proxy, presence and focus. */
export class Core {
  readonly services: Services;
  readonly scripts: Scripts;
  readonly devices: OwnDevices;
  readonly #parts: CoreParts;
  readonly #location: Location;
  readonly #bars: Bars;
  readonly #reg: RegPackage;
  readonly #orders: OrderTaker;

  constructor(parts: CoreParts) {
    const { settings, endpoint, domain, directory, log } = parts;
    const exists = (user: string): boolean => directory.user(user) !== undefined;
    const account = (user: string): Account | undefined => directory.user(user);
    const expiry = { min: settings.minExpires, max: settings.maxExpires, default: settings.defaultExpires };
    const dialogs = new Dialogs(endpoint);
    const authenticator = new Authenticator({
      clock: endpoint.clock,
      domain,
      realm: () => directory.realm,
      algorithms: settings.digestAlgorithms,
      nonceLifetime: 1000 * settings.nonceLifetime,
      secretOf: (username, algorithm) =>
        directory.hashOf(username, algorithm) ?? parts.signIns.hashOf(username, algorithm),
    });
    const { maxSubscriptions, maxContacts } = settings;
    const notifier = new Notifier({ dialogs, store: parts.subscriptions, expiry, maxSubscriptions });
    const location: Location = new Location(endpoint, parts.bindings, (user, bindings, removal) =>
      reg.record(user, bindings, removal),
    );
    const reg = new RegPackage({
      clock: endpoint.clock,
      domain,
      account,
      bindings: (user) => location.bindings(user),
      changed: (user) => notifier.changed("reg", user),
    });
    const bars = new Bars(parts.bars);
    const scripts = new Scripts(parts.scripts, exists);
    const proxy: Proxy = new Proxy({
      endpoint,
      exchange: {
        ...routingPolicy(settings),
        clock: endpoint.clock,
        domain,
        exists,
        isRoom: (name) => focus.hosts(name),
        bindings: (user) => location.bindings(user),
        scriptOf: (user) => scripts.of(user),
        services: scriptServices(parts.cpl, () => endpoint.clock.now(), log),
      },
      key: parts.routeKey,
      openBridge: () => new CallBridge(parts.mixer, endpoint.transport),
      probeInterval: 1000 * settings.mediaTimeout,
      removeCredentials: (headers) => authenticator.removeCredentials(headers),
    });
    const compositor = new Compositor({
      endpoint,
      domain,
      store: parts.publications,
      expiry,
      maxBytes: settings.maxMessageBytes,
      maxXmlDepth: settings.maxXmlDepth,
      maxPublications: settings.maxPublications,
      exists,
      changed: (user) => notifier.changed("presence", user),
    });
    const focus: Focus = new Focus({
      dialogs,
      notifier,
      mixer: parts.mixer,
      store: parts.conferences,
      domain,
      sessionTimer: { interval: settings.sessionExpires, min: settings.minSessionExpires },
      probeInterval: 1000 * settings.mediaTimeout,
      maxParticipants: settings.maxParticipants,
      maxRooms: settings.maxRooms,
      standingRoom: (name) => directory.room(name),
      account,
      devices: (user) => proxy.reach(user),
      attended: ({ event, ...details }) => log("info", `A participant ${event}`, details),
    });
    notifier.serve(presencePackage(compositor, exists));
    notifier.serve(focus.eventPackage);
    notifier.serve(reg);

    this.#parts = parts;
    this.#location = location;
    this.#bars = bars;
    this.#reg = reg;
    this.#orders = new OrderTaker({ clock: endpoint.clock, queue: parts.orders, location, bars, scripts, exists });
    this.scripts = scripts;
    this.devices = new OwnDevices(location, (user, id) => reg.bindingOf(user, id));
    this.services = {
      domain,
      dialogs,
      notifier,
      proxy,
      compositor,
      focus,
      registrar: new Registrar({
        endpoint,
        domain,
        location,
        bars,
        scripts,
        account,
        expiry,
        maxContacts,
        maxBytes: settings.maxMessageBytes,
      }),
      callsOut: settings.outboundUsers !== undefined,
      // A user's name is for the user to prove, wherever the request comes from.
      isFromTrunk: ({ request, flow }) =>
        isTrunkSource(settings.trunkSources ?? [], flow) && !exists(domain.nameIn(request.from.sip) ?? ""),
      identify(request, challenge, flow) {
        const username = authenticator.authenticate(request, challenge, flow.address);
        if (username instanceof Refusal) return username;
        const user = userBehind(username);
        if (domain.nameIn(request.from.sip) === user) return user;
        return new Refusal(403, `From must be your own address, ${domain.uriOf(user)}`);
      },
    };
  }

  /** Takes up what was stored, and then takes requests. */
  async start(): Promise<void> {
    const { endpoint, directory, log } = this.#parts;
    const { services } = this;
    const exists = (user: string): boolean => directory.user(user) !== undefined;
    directory.onRemoved((kind, name) => this.#removed(kind, name));
    await this.#location.restore(exists);
    await this.#bars.restore(exists);
    for (const { user, cause } of await this.scripts.restore()) {
      log("warn", "A stored script is no longer valid, and is not run", { user, cause });
    }
    await services.compositor.restore();
    await services.focus.restore();
    await services.notifier.restore(exists);
    directory.onCommand(() => this.#orders.catchUp());
    await this.#orders.catchUp().catch((err: unknown) => log("warn", "A command's change has to wait", { err }));
    endpoint.start({
      request: (transaction) => dispatch(services, transaction),
      ...(this.#parts.settings.proxyMode === "stateless" && {
        stateless: (request, flow) => dispatchStatelessly(services, request, flow),
        stray: (response) => services.proxy.stateless.response(response),
      }),
      ack: (request) => dispatchAck(services, request),
      closed: (flow) => {
        this.#location.closed(flow);
        services.compositor.departures.closed(flow);
      },
      discarded: (cause, { protocol, address, port }) => {
        log("debug", "A message was discarded", { cause, protocol, address, port });
      },
    });
  }

  /** Says goodbye to callers, whose calls do not outlive the process. Everything else is stored. */
  stop(): void {
    this.services.focus.interrupt("The server is stopping");
    this.services.proxy.anchors.hangUp("The server is stopping");
  }

  #removed(kind: "user" | "room", name: string): void {
    const { focus, notifier, compositor } = this.services;
    if (kind === "room") return focus.closeRoom(name, "The room was removed");
    notifier.dismiss(name);
    notifier.end("presence", name, "noresource");
    notifier.end("reg", name, "noresource");
    focus.expel(name, "The account was removed");
    compositor.forget(name);
    this.#reg.forget(name);
    this.#location.forget(name);
    this.#bars.forget(name);
    this.scripts.forget(name);
  }
}
