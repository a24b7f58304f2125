import { MonitorSmartphone, Split } from "lucide-preact";
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { text } from "../../state/appearance.ts";
import type { Client } from "../../state/client.ts";
import { DeviceList } from "../devices/device-list.tsx";
import { Opener } from "../parts/opener.tsx";
import { Editor } from "./editor.tsx";
import { Subpage } from "./subpage.tsx";

/** The part of Settings that leads to the user's devices and call rules. */
export function CallHandling({ client }: { client: Client }): JSX.Element {
  const { myDevices, rules } = text.value;
  const [shown, show] = useState<"devices" | "rules" | undefined>(undefined);
  const close = (): void => show(undefined);
  const detail = client.rules.isChanged.value ? rules.unsaved : rules.summary;
  return (
    <>
      <section>
        <h3>{rules.section}</h3>
        <Opener
          icon={MonitorSmartphone}
          title={myDevices.title}
          detail={myDevices.summary}
          open={() => show("devices")}
        />
        <Opener icon={Split} title={rules.title} detail={detail} open={() => show("rules")} />
      </section>
      {shown === "devices" && (
        <Subpage client={client} title={myDevices.title} close={close}>
          {() => <DeviceList client={client} />}
        </Subpage>
      )}
      {shown === "rules" && (
        <Subpage client={client} title={rules.title} close={close}>
          {(dismiss) => <Editor client={client} dismiss={dismiss} />}
        </Subpage>
      )}
    </>
  );
}
