import type { Settings } from "../../../server/config/index.ts";
import { ClusterOffice } from "../../support/virtual/cluster.ts";
import type { DeviceOptions } from "../../support/virtual/device.ts";
import type { Watch } from "../../support/virtual/watch.ts";

/** Three nodes. `person` gives a new user whom one node owns, on a device that talks to another or the same. */
export async function threeNodes(settings?: Partial<Settings>) {
  const place = await new ClusterOffice(settings).start();
  const [one, two, three] = place.nodes;
  type Node = NonNullable<typeof one>;
  const person = (name: string, owner: Node, edge: Node, options: DeviceOptions = {}) =>
    place.device(place.nameOn(owner, name), { at: edge.host, ...options });
  return { place, clock: place.clock, one: one!, two: two!, three: three!, person };
}

export const sequences = ({ notifies }: Watch) => notifies.map(({ cseq }) => cseq.number);

export const isRising = (numbers: readonly number[]) =>
  numbers.every((number, at) => at === 0 || number > numbers[at - 1]!);
