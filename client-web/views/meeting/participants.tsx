import { EllipsisVertical, UserPlus, X } from "lucide-preact";
import type { ComponentChildren, JSX } from "preact";
import { text } from "../../state/appearance.ts";
import { isPresent, type Attendee } from "../../state/attendee.ts";
import { hasFailed } from "../../state/progress.ts";
import { LobbyAnswers } from "../moderation/lobby-answers.tsx";
import { powersOver } from "../moderation/powers.ts";
import { Avatar } from "../parts/avatar.tsx";
import { IconButton } from "../parts/icon-button.tsx";
import { Marks } from "./marks.tsx";
import type { MeetingProps } from "./props.ts";
import { nameIn, seatsIn } from "./seats.ts";

function Who(props: { user: string; name: string; detail: string; children?: ComponentChildren }): JSX.Element {
  return (
    <>
      <Avatar user={props.user} name={props.name} />
      <span class="person-text">
        <span class="name-line">
          <bdi class="person-name">{props.name}</bdi>
          {props.children}
        </span>
        {props.detail && (
          <span class="person-detail" title={props.detail}>
            {props.detail}
          </span>
        )}
      </span>
    </>
  );
}

function detailOf({ client, meeting }: MeetingProps, { user, role, invitedBy, isForwarded }: Attendee): string {
  const t = text.value.meetings;
  const inviter = invitedBy !== undefined && invitedBy !== user && t.invitedBy(nameIn(client, meeting, invitedBy));
  return [isForwarded && t.forwarded, role !== "participant" && t.roles[role], inviter].filter(Boolean).join(" · ");
}

function Cancel({ meeting, person }: Pick<MeetingProps, "meeting"> & { person: Attendee }): JSX.Element {
  const label = text.value.meetings.cancelInvitation(person.name);
  return <IconButton icon={X} label={label} onClick={() => void meeting.invites.cancel(person.user)} />;
}

function Waiting(props: MeetingProps): JSX.Element | null {
  const t = text.value.meetings;
  const { meeting } = props;
  if (meeting.lobby.value.length === 0) return null;
  return (
    <>
      <h3>{t.inLobby}</h3>
      <ul aria-label={t.inLobby}>
        {meeting.lobby.value.map((person) => (
          <li key={person.entity} class="with-answers">
            <Who user={person.user} name={person.plainName} detail={detailOf(props, person)} />
            <LobbyAnswers meeting={meeting} person={person} />
          </li>
        ))}
      </ul>
    </>
  );
}

/** Invitations that wait until someone is free, and ours that came to nothing. */
function Invited({ client, meeting }: MeetingProps): JSX.Element | null {
  const t = text.value;
  const { invites, roster } = meeting;
  const attendees = roster.attendees.value ?? [];
  const pending = new Map(attendees.filter(({ state }) => state === "pending").map((one) => [one.user, one]));
  const failed = [...invites.progress.value].filter(
    ([user, progress]) => hasFailed(progress) && !attendees.some((one) => one.user === user),
  );
  if (pending.size + failed.length === 0) return null;
  return (
    <>
      <h3>{t.meetings.invited}</h3>
      <ul aria-label={t.meetings.invited}>
        {[...pending.values()].map((person) => (
          <li key={person.user}>
            <Who user={person.user} name={person.name} detail={t.progress.waiting} />
            <Cancel meeting={meeting} person={person} />
          </li>
        ))}
        {failed.map(([user, progress]) => (
          <li key={user} class="with-answers">
            <Who user={user} name={client.directory.nameOf(user)} detail={t.progress[progress]} />
            <IconButton icon={X} label={t.dismiss} onClick={() => invites.forget(user)} />
            {progress !== "failed" && meeting.mayInvite.value && (
              <span class="answer-pair">
                <button class="button small" onClick={() => void invites.inviteWhenFree(user)}>
                  {t.meetings.whenFree}
                </button>
              </span>
            )}
          </li>
        ))}
      </ul>
    </>
  );
}

export function Participants(props: MeetingProps): JSX.Element {
  const t = text.value;
  const { client, meeting, panes } = props;
  const own = meeting.own.value;
  const last = Number.MAX_SAFE_INTEGER;
  const seats = seatsIn(client, meeting).sort((a, b) => (a.hand ?? last) - (b.hand ?? last));
  return (
    <section class="participants">
      <div class="section-title">
        <h2>{t.participants}</h2>
        <span>{seats.filter(isPresent).length}</span>
        {meeting.mayInvite.value && (
          <IconButton
            icon={UserPlus}
            label={t.meetings.addPeople}
            onClick={() => (panes.meetingSheet.value = { kind: "people" })}
          />
        )}
        <IconButton icon={X} label={t.close} onClick={() => panes.toggle("participants")} />
      </div>
      <div class="people" role="group" aria-label={t.people} tabindex={0}>
        <Waiting {...props} />
        {meeting.lobby.value.length > 0 && <h3>{t.participants}</h3>}
        <ul aria-label={t.participants}>
          {seats.map((seat) => (
            <li key={seat.id} data-speaking={seat.isSpeaking} data-state={seat.state}>
              <Who user={seat.user} name={seat.plainName} detail={detailOf(props, seat)}>
                {seat.isOwn && <span class="tag">{t.you}</span>}
                {seat.state === "ringing" && <span class="tag">{t.progress.ringing}</span>}
              </Who>
              <Marks seat={seat} />
              {seat.state === "ringing" && (meeting.isModerator.value || seat.invitedBy === client.user) && (
                <Cancel meeting={meeting} person={seat} />
              )}
              {!seat.isOwn && powersOver(seat, own).length > 0 && (
                <IconButton
                  icon={EllipsisVertical}
                  label={t.meetings.optionsFor(seat.name)}
                  onClick={() => (panes.meetingSheet.value = { kind: "person", id: seat.id })}
                />
              )}
            </li>
          ))}
        </ul>
        <Invited {...props} />
      </div>
    </section>
  );
}
