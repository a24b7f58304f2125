// Where a request goes: the registrar and its location service, scripts, caller preferences, and a forking proxy.
// Senders reach it already authenticated; within a dialog, a signed Record-Route stands in for that.
export type { Binding } from "./binding.ts";
export { Location, type BindingStore } from "./location.ts";
export { refuseToProxy } from "./forwarding.ts";
export { answeringTrunks, followingDevices, type DialogSend } from "./own-calls.ts";
export { Proxy } from "./proxy.ts";
export type { Exchange, RoutedRequest, ScriptServices } from "./routing/exchange.ts";
export { explainRoute } from "./routing/explain.ts";
export { Registrar } from "./registrar.ts";
export { readTrunk, type Trunk } from "./routing/trunks.ts";
export { Bars, type Bar, type BarStore } from "./bars.ts";
export {
  concerns,
  contactsAfter,
  type ContactOrder,
  type Contacts,
  type Order,
  type OrderQueue,
  type PlacedOrder,
} from "./order.ts";
export { OrderTaker } from "./order-taker.ts";
export { OwnDevices, type DeviceChange } from "./own-devices.ts";
export { RegPackage } from "./reg-package.ts";
export { checkScript, MOST_SCRIPT_BYTES, Scripts, type CheckedScript, type ScriptStore } from "./scripts.ts";
export { Snapshot } from "./snapshot.ts";
export type { Script } from "./cpl/index.ts";
