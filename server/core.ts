import { isFactoryMade } from "../focus/index.ts";
import { followingDevices, type Binding } from "../proxy/index.ts";
import { Dialogs, Notifier, type CallReport, type Endpoint } from "../sip/index.ts";
import { SignInLedger } from "./accounts/sign-in-ledger.ts";
import { dispatch, dispatchAck, dispatchStatelessly, type Services } from "./dispatch.ts";
import { dialogSend } from "./routing/exchange.ts";
import type { Census } from "./wiring/census.ts";
import { Conferencing } from "./wiring/conferencing.ts";
import { Guards } from "./wiring/guards.ts";
import type { Household } from "./wiring/household.ts";
import { Identity } from "./wiring/identity.ts";
import type { CoreParts, Department, SharedParts } from "./wiring/parts.ts";
import { Presence } from "./wiring/presence.ts";
import { Routing } from "./wiring/routing.ts";

function share(parts: CoreParts, household: Household, ownBindings: SharedParts["bindings"]): SharedParts {
  const { settings, directory, elsewhere } = parts;
  const bindings = (user: string): readonly Binding[] =>
    elsewhere?.has(user) ? elsewhere.bindings(user) : ownBindings(user);
  const expiry = { min: settings.minExpires, max: settings.maxExpires, default: settings.defaultExpires };
  const dialogs = new Dialogs(
    parts.endpoint,
    followingDevices(parts.endpoint, bindings, dialogSend(parts.endpoint, settings)),
  );
  const { maxSubscriptions } = settings;
  const all = (): Notifier[] => household.cores().map(({ services }) => services.notifier);
  return {
    ...parts,
    household,
    dialogs,
    expiry,
    notifier: new Notifier({ dialogs, store: parts.records("subscriptions"), expiry, maxSubscriptions, all }),
    bindings,
    account: (user) => directory.user(user),
    exists: (user) => directory.user(user) !== undefined,
  };
}

/** The SIP server with no sockets, disk or real time of its own: it joins proxy, presence and focus. */
export class Core {
  readonly endpoint: Endpoint;
  readonly services: Services;
  readonly identity: Identity;
  readonly routing: Routing;
  readonly presence: Presence;
  readonly conferencing: Conferencing;
  /** On a node: the records of the users whom it holds. The process keeps the working copy. */
  readonly signIns: SignInLedger;
  readonly #parts: SharedParts;
  readonly #departments: readonly Department[];
  #draining = false;

  constructor(given: CoreParts) {
    const ownBindings = (user: string): readonly Binding[] => this.routing.location.bindings(user);
    const { elsewhere, household = { guards: new Guards(given, ownBindings), cores: () => [this] } } = given;
    const parts = (this.#parts = share(given, household, ownBindings));
    this.signIns = new SignInLedger(parts.records("sign-ins"), parts.endpoint.clock);
    this.endpoint = parts.endpoint;
    const reportCall = (report: CallReport): void =>
      elsewhere?.has(report.address) ? elsewhere.reportCall(report) : this.presence.reportCall(report);
    this.identity = new Identity(parts, (username, algorithm) =>
      this.conferencing.focus.guests.hashOf(username, algorithm),
    );
    this.routing = new Routing(parts, {
      isRoom: (name) => this.conferencing.focus.hosts(name) || (elsewhere?.has(name) === true && isFactoryMade(name)),
      hidesFrom: (user, caller) => this.presence.hidesFrom(user, caller),
      removeCredentials: (headers) => this.identity.removeCredentials(headers),
      bindingsChanged: (user) => {
        this.presence.bindingsChanged(user);
        elsewhere?.bindingsChanged(user);
      },
      reportCall,
    });
    this.presence = new Presence(parts, {
      bindings: ownBindings,
      availabilityChanged: (user) => {
        this.conferencing.availabilityChanged(user);
        elsewhere?.presenceChanged(user);
      },
    });
    this.conferencing = new Conferencing(parts, {
      proxy: this.routing.proxy,
      bindings: parts.bindings,
      isAvailableTo: (watcher, user) => (elsewhere?.has(user) ? elsewhere : this.presence).isAvailableTo(watcher, user),
      reportCall,
    });
    this.#departments = [this.routing, this.presence, this.conferencing];
    this.services = {
      domain: parts.domain,
      dialogs: parts.dialogs,
      notifier: parts.notifier,
      identity: this.identity,
      registrar: this.routing.registrar,
      proxy: this.routing.proxy,
      presence: this.presence,
      focus: this.conferencing.focus,
      callsOut: parts.settings.outboundUsers !== undefined,
      draining: () => this.#draining,
    };
  }

  /** Takes up what was stored, and then takes requests. */
  async start(): Promise<void> {
    const { settings, endpoint, directory, notifier, exists, log } = this.#parts;
    const { services, routing } = this;
    directory.onRemoved((kind, name) => {
      if (kind === "user") notifier.dismiss(name);
      for (const department of this.#departments) department.removed(kind, name);
    });
    // Calls come first, so that their media starts while the larger tables are read.
    await this.conferencing.restore();
    await routing.restoreCalls();
    await routing.restore();
    await this.presence.restore();
    // Whether a waiting invitation is due could not be told until now.
    services.focus.directoryChanged();
    await notifier.restore((name) => exists(name) || services.focus.guests.has(name));
    directory.onCommand(() => {
      services.focus.directoryChanged();
      return routing.orders.catchUp();
    });
    await routing.orders.catchUp().catch((err: unknown) => log("warn", "A command's change has to wait", { err }));
    endpoint.start({
      request: (transaction) => dispatch(services, transaction),
      ...(settings.proxyMode === "stateless" && {
        stateless: (request, flow) => dispatchStatelessly(services, request, flow),
        stray: (response) => routing.proxy.stateless.response(response),
      }),
      ack: (request) => dispatchAck(services, request),
      closed: (flow) => {
        this.identity.guards.browsers.closed(flow);
        routing.location.closed(flow);
        this.presence.compositor.departures.closed(flow);
      },
      discarded: (cause, { protocol, address, port }) => {
        log("debug", "A message was discarded", { cause, protocol, address, port });
      },
    });
  }

  census(): Census {
    const { dialogs } = this.#parts;
    const { location, proxy } = this.routing;
    return {
      bindings: location.size,
      publications: this.presence.compositor.size,
      subscriptions: dialogs.subscriptions,
      dialogs: dialogs.size,
      transactions: this.endpoint.transactions,
      proxiedCalls: proxy.calls.size,
      anchoredCalls: proxy.anchors.size,
      ...this.conferencing.focus.census(),
    };
  }

  /** From now on new calls get 503 with Retry-After. Those that are up, and all else, are served as before. */
  drain(): void {
    this.#draining = true;
  }

  /**
   * Leaves phones' calls up for the next start to resume, unless `calls` says to end them. Any other call is ended.
   * Resolves once that is stored and the recordings are closed.
   */
  async stop(calls: "keep" | "end" = "keep"): Promise<void> {
    this.drain();
    const stopped = Promise.all(this.#departments.map(async (department) => department.stop?.(calls === "keep")));
    await stopped.catch(this.endpoint.onFault);
  }
}
