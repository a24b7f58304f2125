import type { JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { text } from "../../state/appearance.ts";
import type { Client } from "../../state/client.ts";
import { Problem } from "../parts/problem.tsx";
import { DeviceRow } from "./device-row.tsx";

export function DeviceList({ client }: { client: Client }): JSX.Element {
  const t = text.value;
  const { devices, line } = client;
  const [list, problem] = [devices.list.value, devices.problem.value];
  const rows = useRef<HTMLUListElement>(null);
  useLayoutEffect(() => devices.watch(), [devices]);
  return (
    <section class="subpage-body">
      <p class="quiet">{t.myDevices.intro}</p>
      {line.state.value === "down" && <Problem>{t.reconnecting}</Problem>}
      {problem && <Problem>{problem(t)}</Problem>}
      {list === undefined && problem === undefined && <p role="status">{t.rules.loading}</p>}
      {list?.length === 0 && <p class="empty outlined">{t.myDevices.none}</p>}
      <ul ref={rows} class="own-devices" aria-label={t.myDevices.title} tabindex={-1} hidden={!list?.length}>
        {list?.map((device) => (
          <DeviceRow key={device.id} devices={devices} device={device} leave={() => rows.current?.focus()} />
        ))}
      </ul>
      <p class="quiet">{t.myDevices.lasting}</p>
    </section>
  );
}
