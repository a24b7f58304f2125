import { useSignal } from "@preact/signals";
import { Mic, MicOff, Pause, PhoneForwarded, PhoneOff, Play, UserPlus, type LucideIcon } from "lucide-preact";
import type { JSX } from "preact";
import { text } from "../../state/appearance.ts";
import type { PhoneCall } from "../../state/calls/phone-call.ts";
import type { Client } from "../../state/client.ts";
import type { Invitees } from "../../state/invites.ts";
import { PeopleChooser } from "../meeting/people-chooser.tsx";
import { Sheet } from "../parts/sheet.tsx";
import { PersonPicker } from "./person-picker.tsx";

interface KeyProps {
  readonly icon: LucideIcon;
  readonly label: string;
  readonly look?: "on" | "off" | "end" | undefined;
  readonly isDisabled?: boolean;
  readonly press: () => void;
}

/** A disabled key keeps its place and the focus, so that nothing moves under a finger when the call is answered. */
function Key({ icon: Icon, label, look, isDisabled, press }: KeyProps): JSX.Element {
  return (
    <button class="call-key" aria-disabled={isDisabled} onClick={() => isDisabled || press()}>
      <span class={`icon-button round ${look ?? ""}`}>
        <Icon />
      </span>
      {label}
    </button>
  );
}

export function CallControls({ client, call }: { client: Client; call: PhoneCall }): JSX.Element {
  const t = text.value;
  const { capture, phone, directory } = client;
  const { peer } = call.particulars;
  const isChoosing = useSignal(false);
  const isAdding = useSignal(false);
  const [isHeard, isHolding, phase] = [capture.isMicrophoneOn.value, call.voice.isHolding.value, call.phase.value];
  const isDisabled = phase !== "up" || call.transferringTo.value !== undefined || call.isMerging.value;

  function transfer(user: string): void {
    if (!isChoosing.value) return;
    isChoosing.value = false;
    void phone.transfer(call, user);
  }

  function add(invitees: Invitees): void {
    if (!isAdding.value) return;
    isAdding.value = false;
    if (phone.calls.value.length === 1) void client.addPeople(call, invitees);
  }

  function hangUp(): void {
    if (call.isMerging.value) client.leave();
    phone.hangUp(call);
  }

  return (
    <>
      <div class="call-keys" role="group" aria-label={t.controls}>
        <Key
          icon={isHeard ? Mic : MicOff}
          label={isHeard ? t.mute : t.unmute}
          look={isHeard ? undefined : "off"}
          press={() => capture.toggleMicrophone()}
        />
        <Key
          icon={isHolding ? Play : Pause}
          label={isHolding ? t.calls.resume : t.calls.hold}
          look={isHolding ? "on" : undefined}
          isDisabled={isDisabled}
          press={() => void call.hold(!isHolding)}
        />
        <Key
          icon={PhoneForwarded}
          label={t.calls.transfer}
          isDisabled={isDisabled}
          press={() => (isChoosing.value = true)}
        />
        <Key
          icon={UserPlus}
          label={t.meetings.addPeople}
          isDisabled={isDisabled || phone.calls.value.length > 1}
          press={() => (isAdding.value = true)}
        />
        <Key
          icon={PhoneOff}
          label={phase === "up" || phase === "answering" ? t.calls.hangUp : t.calls.cancel}
          look="end"
          press={hangUp}
        />
      </div>
      {isAdding.value && (
        <Sheet title={t.meetings.addPeople} close={() => (isAdding.value = false)}>
          <PeopleChooser client={client} except={[peer]} hint={t.meetings.addHint} invite={add} />
        </Sheet>
      )}
      {isChoosing.value && (
        <Sheet title={t.calls.transferPerson(directory.nameOf(peer))} close={() => (isChoosing.value = false)}>
          <PersonPicker client={client} action={t.calls.transfer} except={peer} pick={transfer} />
        </Sheet>
      )}
    </>
  );
}
