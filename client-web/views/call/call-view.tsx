import { PhoneOff, Play } from "lucide-preact";
import type { JSX } from "preact";
import { useId } from "preact/hooks";
import { text } from "../../state/appearance.ts";
import type { PhoneCall } from "../../state/calls/phone-call.ts";
import type { Client } from "../../state/client.ts";
import type { Text } from "../../text/index.ts";
import { Sound } from "../meeting/sound.tsx";
import { Avatar } from "../parts/avatar.tsx";
import { DeviceProblems } from "../parts/devices.tsx";
import { Elapsed } from "../parts/elapsed.tsx";
import { IconButton } from "../parts/icon-button.tsx";
import { Problem } from "../parts/problem.tsx";
import { CallControls } from "./call-controls.tsx";

interface Props {
  readonly client: Client;
  readonly call: PhoneCall;
}

function stateOf({ phase, media, voice }: PhoneCall): keyof Text["calls"]["states"] {
  if (phase.value !== "up") return phase.value === "answering" ? "connecting" : phase.value;
  if (voice.isHolding.value) return "holding";
  if (voice.isHeld.value) return "held";
  if (media.value === "flowing") return "connected";
  return media.value === "interrupted" ? "interrupted" : "connecting";
}

function wordsFor({ client, call }: Props): string {
  const { calls } = text.value;
  if (call.isMerging.value) return text.value.meetings.merging;
  const target = call.transferringTo.value;
  return target === undefined ? calls.states[stateOf(call)] : calls.transferring(client.directory.nameOf(target));
}

function HeldCall({ client, call }: Props): JSX.Element {
  const t = text.value.calls;
  const id = useId();
  const { peer } = call.particulars;
  const name = client.directory.nameOf(peer);
  return (
    <div role="group" aria-labelledby={id}>
      <Avatar user={peer} name={name} />
      <span class="person-text">
        <bdi id={id} class="person-name">
          {name}
        </bdi>
        <span class="person-detail">{wordsFor({ client, call })}</span>
      </span>
      <button class="button small" onClick={() => client.phone.resume(call)}>
        <Play />
        {t.resume}
      </button>
      <IconButton icon={PhoneOff} label={t.hangUp} onClick={() => client.phone.hangUp(call)} />
    </div>
  );
}

export function CallView({ client, call }: Props): JSX.Element {
  const t = text.value.calls;
  const { capture, directory, phone } = client;
  const { peer, subject, transferredBy } = call.particulars;
  const name = directory.nameOf(peer);
  const others = phone.calls.value.filter((other) => other !== call);
  const [sound, codec] = [call.voice.sound.value, call.voice.codec.value];
  return (
    <div class="call" data-state={stateOf(call)}>
      {others.length > 0 && (
        <section class="held-calls" aria-label={t.otherCalls}>
          {others.map((other) => (
            <HeldCall key={other} client={client} call={other} />
          ))}
        </section>
      )}
      <DeviceProblems capture={capture} />
      {call.media.value === "blocked" && <Problem>{t.soundBlocked}</Problem>}
      <div class="call-party">
        <Avatar user={peer} name={name} />
        <h1 dir="auto">{name}</h1>
        {subject && (
          <p class="call-subject" dir="auto">
            {subject}
          </p>
        )}
        {transferredBy && <p class="quiet">{t.transferredBy(directory.nameOf(transferredBy))}</p>}
        <p class="call-state" role="status">
          {wordsFor({ client, call })}
        </p>
        <p class="call-details quiet">
          {call.phase.value === "up" && <Elapsed since={call.answeredAt} />}
          {codec && <span class="call-codec">{t.codecNames[codec]}</span>}
        </p>
      </div>
      <CallControls client={client} call={call} />
      {sound && !call.voice.isHolding.value && <Sound track={sound} speaker={capture.chosen.value.audiooutput} />}
    </div>
  );
}
