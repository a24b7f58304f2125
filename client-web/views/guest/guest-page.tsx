import type { JSX } from "preact";
import { useEffect, useLayoutEffect, useMemo } from "preact/hooks";
import { text } from "../../state/appearance.ts";
import type { Guest } from "../../state/guest/guest.ts";
import { Visit, type Outcome } from "../../state/guest/visit.ts";
import type { Phrase, Text } from "../../text/index.ts";
import { Lobby } from "../entry/lobby.tsx";
import { MeetingPanel } from "../meeting/meeting-panel.tsx";
import { MeetingView } from "../meeting/meeting-view.tsx";
import { Panes } from "../panes.ts";
import { Brand } from "../parts/brand.tsx";
import { Connection } from "../parts/connection.tsx";
import { DeviceChoices } from "../parts/devices.tsx";
import { Languages } from "../parts/languages.tsx";
import { NoticeList } from "../parts/notice-list.tsx";
import { Sheet } from "../parts/sheet.tsx";
import { Splash } from "../parts/splash.tsx";
import { Switch } from "../parts/switch.tsx";
import { GuestDoor } from "./guest-door.tsx";

const WORTH_RETRYING: readonly Outcome[] = ["left", "locked", "unanswered", "denied", "lost"];

function adviceFor(outcome: Outcome, t: Text): string {
  if (outcome === "left" || outcome === "over" || outcome === "lost") return t.guest.closeTab;
  if (outcome === "denied") return t.guest.mistake;
  return outcome === "invalid" ? t.guest.invalid : t.meetings.farewells[outcome];
}

function Over({ visit, outcome, why }: { visit: Visit; outcome: Outcome; why?: Phrase }): JSX.Element {
  const t = text.value;
  return (
    <main class="sign-in" tabindex={-1}>
      <div class="sign-in-card guest-over">
        <Brand />
        <div role="alert">
          <h1>{t.guest.outcomes[outcome]}</h1>
          <p class="quiet">{why?.(t) ?? adviceFor(outcome, t)}</p>
        </div>
        {WORTH_RETRYING.includes(outcome) && (
          <button class="button primary large" onClick={() => void visit.open()}>
            {outcome === "left" ? t.guest.again : t.tryAgain}
          </button>
        )}
      </div>
      <Languages />
    </main>
  );
}

function Stay({ guest, title }: { guest: Guest; title: string }): JSX.Element {
  const t = text.value;
  const { meeting, capture, line } = guest;
  const panes = useMemo(() => new Panes(), []);
  const props = { client: guest, meeting, panes };
  const isWaiting = meeting.isWaiting.value;
  useLayoutEffect(() => panes.arrangeForMeeting(), []);
  useEffect(() => document.querySelector("main")?.focus(), [isWaiting]);
  return (
    <div class="shell" data-line={line.state.value}>
      <Connection line={line} />
      <main tabindex={-1}>{isWaiting ? <Lobby {...props} /> : <MeetingView {...props} title={title} />}</main>
      {!isWaiting && <MeetingPanel {...props} />}
      {panes.showsSettings.value && (
        <Sheet title={t.devices} close={() => (panes.showsSettings.value = false)} isMenu>
          <div class="sheet-body">
            <DeviceChoices capture={capture} hasLevel />
            <Switch label={t.cleanSound} isOn={capture.cleansSound.value} set={(isOn) => capture.cleanSound(isOn)} />
            <Languages />
          </div>
        </Sheet>
      )}
      <div class="overlays">
        <NoticeList notices={guest.notices} />
      </div>
    </div>
  );
}

function GuestPage({ visit }: { visit: Visit }): JSX.Element {
  const state = visit.state.value;
  const given = visit.invitation?.title;
  // The server's word for a room without a name.
  const title = given === undefined || given === "Conference" ? text.value.conference : given;
  useEffect(() => void (document.title = `${title} · Moim`), [title]);
  if (state.kind === "opening") return <Splash isUnreachable={state.isUnreachable} />;
  if (state.kind === "door") return <GuestDoor visit={visit} title={title} />;
  if (state.kind === "in") return <Stay key={state.guest} guest={state.guest} title={title} />;
  return <Over visit={visit} outcome={state.outcome} why={state.why} />;
}

/** All that someone with a guest link sees. */
export function guestPage(token: string): JSX.Element {
  return <GuestPage visit={new Visit(token)} />;
}
