import { useSignal } from "@preact/signals";
import { Activity, ArrowRightLeft, DoorOpen, Network, Settings, Smartphone, Users } from "lucide-preact";
import type { JSX } from "preact";
import { useEffect, useMemo } from "preact/hooks";
import type { ClusterResponse } from "../../../server/web/contract.ts";
import { text } from "../../state/appearance.ts";
import { AppearanceChoices } from "../../views/parts/appearance.tsx";
import { Brand } from "../../views/parts/brand.tsx";
import { IconButton } from "../../views/parts/icon-button.tsx";
import { Sheet } from "../../views/parts/sheet.tsx";
import type { Access } from "../state/access.ts";
import { linkTo, place, SECTIONS } from "../state/place.ts";
import { Trace } from "../state/trace.ts";
import { words } from "../text/index.ts";
import { ClusterView } from "./cluster.tsx";
import { DeviceList } from "./devices.tsx";
import { MeetingList } from "./meetings.tsx";
import { RoomList } from "./rooms.tsx";
import { TraceView } from "./trace.tsx";
import { UserList } from "./users.tsx";

const ICONS = {
  users: Users,
  devices: Smartphone,
  rooms: DoorOpen,
  meetings: Activity,
  cluster: Network,
  trace: ArrowRightLeft,
};

export function Frame({ access, self }: { access: Access; self: string }): JSX.Element {
  const [t, w] = [text.value, words.value];
  const { section, query } = place.value;
  const trace = useMemo(() => new Trace(access), [access]);
  const showsSettings = useSignal(false);
  const isNode = useSignal<boolean | undefined>(undefined);
  useEffect(() => {
    if (isNode.peek() !== undefined) return;
    void access.request<ClusterResponse>("GET", "cluster").then((outcome) => {
      if (outcome.ok) isNode.value = outcome.value.self !== undefined;
    });
  }, [access, isNode, section]);
  const key = query.toString();
  return (
    <div class="admin">
      <header class="admin-bar">
        <a class="admin-home" href="/" title={w.openMoim}>
          <Brand />
        </a>
        <span class="pill">{w.admin}</span>
        <nav aria-label={t.sections}>
          {SECTIONS.filter((name) => name !== "cluster" || isNode.value).map((name) => {
            const Icon = ICONS[name];
            return (
              <a key={name} href={linkTo(name)} aria-current={name === section ? "page" : undefined}>
                <Icon />
                {w.sections[name]}
              </a>
            );
          })}
        </nav>
        <span class="admin-self quiet">{self}</span>
        <IconButton icon={Settings} label={t.settings} onClick={() => (showsSettings.value = true)} />
      </header>
      {section === "users" && <UserList key={key} access={access} self={self} />}
      {section === "devices" && <DeviceList key={key} access={access} />}
      {section === "rooms" && <RoomList key={key} access={access} />}
      {section === "meetings" && <MeetingList key={key} access={access} />}
      {section === "cluster" && <ClusterView key={key} access={access} />}
      {section === "trace" && <TraceView key={key} trace={trace} />}
      {showsSettings.value && (
        <Sheet title={t.settings} close={() => (showsSettings.value = false)}>
          <div class="sheet-body">
            <AppearanceChoices />
            <div class="buttons">
              <a class="button" href="/">
                {w.openMoim}
              </a>
              <button class="button" onClick={() => void access.signOut()}>
                {t.signOut}
              </button>
            </div>
          </div>
        </Sheet>
      )}
    </div>
  );
}
