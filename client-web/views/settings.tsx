import { Bell, LogOut, X } from "lucide-preact";
import type { JSX } from "preact";
import { useId, useLayoutEffect, useRef } from "preact/hooks";
import { alertPermission, askToAlert } from "../platform/desktop-alert.ts";
import { soundsOn } from "../platform/sounds.ts";
import { text } from "../state/appearance.ts";
import type { Client } from "../state/client.ts";
import { CallSettings } from "./call/call-settings.tsx";
import { Overlays } from "./overlays.tsx";
import { AppearanceChoices } from "./parts/appearance.tsx";
import { DeviceChoices } from "./parts/devices.tsx";
import { IconButton } from "./parts/icon-button.tsx";
import { Switch } from "./parts/switch.tsx";
import { PrivacySettings } from "./privacy/privacy-settings.tsx";
import { CallHandling } from "./rules/call-handling.tsx";

function DesktopAlerts(): JSX.Element | null {
  const t = text.value;
  const permission = alertPermission.value;
  if (permission === undefined) return null;
  if (permission !== "default")
    return <p class="quiet">{permission === "granted" ? t.alertsAllowed : t.alertsDenied}</p>;
  return (
    <button class="button" onClick={() => void askToAlert()}>
      <Bell />
      {t.allowAlerts}
    </button>
  );
}

export function Settings(props: { client: Client; signOut: () => void; close: () => void }): JSX.Element {
  const t = text.value;
  const { capture, line, user } = props.client;
  const id = useId();
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => dialog.current?.showModal(), []);
  return (
    <dialog ref={dialog} class="settings" aria-labelledby={id} closedby="any" onClose={props.close}>
      <header>
        <h2 id={id}>{t.settings}</h2>
        <IconButton icon={X} label={t.close} onClick={() => dialog.current?.close()} />
      </header>
      <CallHandling client={props.client} />
      <PrivacySettings client={props.client} />
      <section>
        <h3>{t.devices}</h3>
        <DeviceChoices capture={capture} hasLevel={capture.microphone.track.value !== undefined} />
        <Switch label={t.cleanSound} isOn={capture.cleansSound.value} set={(isOn) => capture.cleanSound(isOn)} />
        <p class="quiet shortcuts">{t.shortcuts}</p>
      </section>
      <CallSettings />
      <section>
        <h3>{t.appearance}</h3>
        <div class="pair">
          <AppearanceChoices />
        </div>
      </section>
      <section>
        <h3>{t.alerts}</h3>
        <Switch label={t.sounds} isOn={soundsOn.value} set={(isOn) => (soundsOn.value = isOn)} />
        <DesktopAlerts />
      </section>
      <footer>
        <code>{line.uriOf(user).toString()}</code>
        <button class="button" onClick={props.signOut}>
          <LogOut />
          {t.signOut}
        </button>
      </footer>
      {/* Outside a modal dialog, a call could be neither seen nor answered. */}
      <Overlays client={props.client} />
    </dialog>
  );
}
