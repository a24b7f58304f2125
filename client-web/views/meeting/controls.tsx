import { Hand, MessageSquare, MonitorUp, MonitorX, PhoneOff, Settings, Users } from "lucide-preact";
import type { JSX } from "preact";
import { useEffect } from "preact/hooks";
import type { Capture } from "../../media/capture.ts";
import { text } from "../../state/appearance.ts";
import { DeviceSwitches } from "../parts/devices.tsx";
import { IconButton } from "../parts/icon-button.tsx";
import type { MeetingProps } from "./props.ts";

function useShortcuts(capture: Capture): void {
  useEffect(() => {
    const isMac = navigator.userAgent.includes("Mac");
    function onKeyDown(event: KeyboardEvent): void {
      if (!(isMac ? event.metaKey : event.ctrlKey) || event.shiftKey || event.altKey) return;
      // With a Korean layout the key is a Hangul letter, and only its position says which is meant.
      const letter = /^[a-z]$/i.test(event.key) ? event.key.toUpperCase() : event.code.replace("Key", "");
      if (letter !== "D" && letter !== "E") return;
      event.preventDefault();
      if (event.repeat) return;
      if (letter === "D") capture.toggleMicrophone();
      else capture.toggleCamera();
    }
    addEventListener("keydown", onKeyDown);
    return () => removeEventListener("keydown", onKeyDown);
  }, [capture]);
}

export function Controls({ client, meeting, panes }: MeetingProps): JSX.Element {
  const t = text.value;
  const { capture } = client;
  const isSharing = capture.screen.value !== undefined;
  const isHandUp = meeting.own.value?.hand !== undefined;
  useShortcuts(capture);

  async function toggleSharing(): Promise<void> {
    if (isSharing) capture.stopSharing();
    else if (!(await capture.shareScreen())) client.notices.warn((words) => words.notShared);
  }

  return (
    <div class="controls" role="group" aria-label={t.controls}>
      <div class="controls-start">
        <IconButton
          class="round"
          icon={Settings}
          label={t.devices}
          onClick={() => (panes.showsSettings.value = true)}
        />
      </div>
      <div class="controls-middle">
        <DeviceSwitches capture={capture} />
        {capture.canShareScreen && (
          <IconButton
            class={isSharing ? "round on" : "round"}
            icon={isSharing ? MonitorX : MonitorUp}
            label={isSharing ? t.stopSharing : t.shareScreen}
            onClick={() => void toggleSharing()}
          />
        )}
        <IconButton
          class={isHandUp ? "round on" : "round"}
          icon={Hand}
          label={isHandUp ? t.meetings.lowerHand : t.meetings.raiseHand}
          onClick={() => void meeting.order({ command: isHandUp ? "lower-hand" : "raise-hand" })}
        />
        <button class="button leave" onClick={() => client.leave()}>
          <PhoneOff />
          <span>{t.leave}</span>
        </button>
      </div>
      <div class="controls-end">
        <IconButton
          class="round"
          icon={Users}
          label={t.people}
          pressed={panes.showsParticipants.value}
          badge={panes.showsParticipants.value ? 0 : meeting.lobby.value.length}
          onClick={() => panes.toggle("participants")}
        />
        <IconButton
          class="round"
          icon={MessageSquare}
          label={t.chat}
          pressed={panes.showsChat.value}
          badge={panes.showsChat.value ? 0 : client.chats.with(meeting.room.value?.name ?? "")?.unread}
          onClick={() => panes.toggle("chat")}
        />
      </div>
    </div>
  );
}
