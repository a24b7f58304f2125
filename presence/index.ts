// Who is available: the event state compositor, and the presence event package that tells watchers.
// Each device publishes its own state; watchers get one composed document for the user.
export { Compositor, type Publication } from "./compositor.ts";
export { presencePackage } from "./presence-package.ts";
