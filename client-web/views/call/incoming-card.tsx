import { Phone, PhoneOff } from "lucide-preact";
import type { JSX } from "preact";
import { useId } from "preact/hooks";
import { text } from "../../state/appearance.ts";
import type { IncomingCall } from "../../state/calls/incoming-calls.ts";
import type { Client } from "../../state/client.ts";
import { Avatar } from "../parts/avatar.tsx";
import { useCardFocus } from "../parts/card-focus.ts";

function costOfAnswering({ phone, meeting }: Client): string | undefined {
  const { calls } = text.value;
  const phase = phone.front.value?.phase.value;
  if (phase === undefined) return meeting.value && calls.answeringLeaves;
  return phase === "up" ? calls.answeringHolds : calls.answeringCancels;
}

export function IncomingCard({ client, call }: { client: Client; call: IncomingCall }): JSX.Element {
  const t = text.value;
  const id = useId();
  const card = useCardFocus();
  const { directory } = client;
  const name = directory.nameOf(call.peer);
  const cost = costOfAnswering(client);
  return (
    <div ref={card} class="summons" role="alertdialog" aria-labelledby={id} tabindex={-1}>
      <Avatar user={call.peer} name={name} />
      <div id={id}>
        <h2>{t.calls.isCalling(name)}</h2>
        {call.subject && <p dir="auto">{call.subject}</p>}
        {call.transferredBy && <p class="quiet">{t.calls.transferredBy(directory.nameOf(call.transferredBy))}</p>}
      </div>
      {cost && <p class="summons-warning quiet">{cost}</p>}
      <div class="summons-answers">
        <button class="button accept" onClick={() => call.answer()}>
          <Phone />
          {t.calls.answer}
        </button>
        <button class="button" onClick={() => call.decline()}>
          <PhoneOff />
          {t.decline}
        </button>
      </div>
    </div>
  );
}
