import { useSignal } from "@preact/signals";
import { useEffect } from "preact/hooks";
import type { Client } from "../../state/client.ts";
import { watchLamps } from "../../state/watched-list.ts";

/** Whether someone is in each standing room, for as long as the rooms are shown. Absent while that is not known. */
export function useRoomLamps(client: Client): ReadonlyMap<string, boolean> | undefined {
  const lit = useSignal<ReadonlyMap<string, boolean> | undefined>(undefined);
  const names = client.rooms.value?.map(({ name }) => name) ?? [];
  useEffect(() => {
    if (names.length === 0) return undefined;
    const lamps = watchLamps(client.line, names);
    const stopShowing = lamps.states.subscribe((states) => {
      // A lamp does not say how many are there.
      if (lit.peek() !== undefined && states !== undefined) void client.loadRooms();
      lit.value = states && new Map([...states].map(([room, lamp]) => [room, lamp !== "idle"]));
    });
    const stop = (): void => {
      removeEventListener("pagehide", stop);
      stopShowing();
      lamps.stop();
    };
    addEventListener("pagehide", stop);
    return stop;
  }, [client, names.join()]);
  return lit.value;
}
