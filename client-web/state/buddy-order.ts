import type { Lamp } from "../../sip/documents/index.ts";
import { availableFirst, buddyWith, type Availability, type Buddy } from "./buddy.ts";

interface Place {
  readonly buddy: Buddy;
  readonly availability: Availability;
  readonly lamp: Lamp | undefined;
}

/** Keeps a long list sorted at little cost: it starts from the last order, and an unchanged buddy is the same object. */
export class BuddyOrder {
  #places = new Map<string, Place>();

  revise(
    statuses: ReadonlyMap<string, Availability>,
    lamps: ReadonlyMap<string, Lamp> | undefined,
    nameOf: (user: string) => string,
  ): readonly Buddy[] {
    const places: Place[] = [];
    for (const user of new Set([...this.#places.keys(), ...statuses.keys()])) {
      const [old, availability, lamp] = [this.#places.get(user), statuses.get(user), lamps?.get(user)];
      if (availability === undefined) continue;
      const name = nameOf(user);
      const isSame = old?.availability === availability && old.lamp === lamp && old.buddy.name === name;
      places.push(isSame ? old : { buddy: buddyWith(user, name, availability, lamp), availability, lamp });
    }
    places.sort((a, b) => availableFirst(a.buddy, b.buddy));
    this.#places = new Map(places.map((place) => [place.buddy.user, place]));
    return places.map(({ buddy }) => buddy);
  }
}
