import { ChevronRight, MonitorSmartphone, Split, type LucideIcon } from "lucide-preact";
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { text } from "../../state/appearance.ts";
import type { Client } from "../../state/client.ts";
import { DeviceList } from "../devices/device-list.tsx";
import { Editor } from "./editor.tsx";
import { Subpage } from "./subpage.tsx";

function Opener(props: { icon: LucideIcon; title: string; detail: string; open: () => void }): JSX.Element {
  return (
    <button class="subpage-opener" aria-haspopup="dialog" onClick={props.open}>
      <props.icon />
      <span class="person-text">
        <span class="person-name">{props.title}</span>
        <span class="person-detail">{props.detail}</span>
      </span>
      <ChevronRight />
    </button>
  );
}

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
