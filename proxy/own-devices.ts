import type { Binding } from "./binding.ts";
import { devicesOf } from "./devices.ts";
import type { Location } from "./location.ts";

export type DeviceChange = "done" | "no such device" | "not stored";

/** A user's contact by the id that the `reg` event gives it. */
export type ContactFinder = (user: string, id: string) => Binding | undefined;

/** What users may do to their own devices from elsewhere. A REGISTER could not: it takes the contact to its flow. */
export class OwnDevices {
  readonly #location: Location;
  readonly #find: ContactFinder;

  constructor(location: Location, find: ContactFinder) {
    this.#location = location;
    this.#find = find;
  }

  prioritise(user: string, id: string, q: number): Promise<DeviceChange> {
    return this.#change(user, id, (binding) => [{ ...binding, q, qChosen: true, lastEvent: "refreshed" }]);
  }

  remove(user: string, id: string): Promise<DeviceChange> {
    return this.#change(user, id, () => []);
  }

  /** Changes every flow of the device, since any of them may be the one that rings. */
  async #change(user: string, id: string, changed: (binding: Binding) => Binding[]): Promise<DeviceChange> {
    const location = this.#location;
    let outcome: DeviceChange = "no such device";
    await location.turns.take(user, async () => {
      const [named, bindings] = [this.#find(user, id), location.bindings(user)];
      const device = named && devicesOf(bindings).find((flows) => flows.includes(named));
      if (device === undefined) return;
      const next = bindings.flatMap((binding) => (device.includes(binding) ? changed(binding) : [binding]));
      outcome = (await location.replace(user, next)) ? "done" : "not stored";
    });
    return outcome;
  }
}
