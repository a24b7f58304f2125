import { Hourglass } from "lucide-preact";
import type { JSX } from "preact";
import { text } from "../../state/appearance.ts";
import type { Attendant } from "../../state/attendant.ts";
import type { Meeting } from "../../state/meeting.ts";
import { Sound } from "../meeting/sound.tsx";
import { Problem } from "../parts/problem.tsx";
import { Preview } from "./preview.tsx";

export function Lobby({ client, meeting }: { client: Attendant; meeting: Meeting }): JSX.Element {
  const t = text.value;
  const { capture } = client;
  const call = meeting.call.value;
  return (
    <div class="device-check lobby">
      <Preview capture={capture} />
      <div class="lobby-words">
        <Hourglass />
        <div role="status">
          <h1>{t.meetings.lobby}</h1>
          <p class="quiet">{t.meetings.lobbyHint}</p>
        </div>
        {call?.media.value === "blocked" && <Problem>{t.mediaBlocked}</Problem>}
        <button class="button large" onClick={() => client.leave()}>
          {t.leave}
        </button>
      </div>
      {call && <Sound track={call.reception.sound} speaker={capture.chosen.value.audiooutput} />}
    </div>
  );
}
