import {
  acceptRefer,
  contentOf,
  parseEvent,
  parseParameterized,
  readRoomCommand,
  recipientListOf,
  referTarget,
  Refusal,
  ROOM_COMMAND_TYPE,
  SDP_TYPE,
  uriOfLocalEnd,
  type Dialog,
  type ParsedRequest,
  type ServerTransaction,
} from "../sip/index.ts";
import { readChat } from "./chat.ts";
import { CONFERENCE_EVENT, FOCUS_ALLOW, FOCUS_CAPABILITIES, FOCUS_EXTENSIONS } from "./context.ts";
import type { Invitations } from "./invitations/invitations.ts";
import { inviteeAt, inviteesAt, methodIn, plainUri } from "./invitations/invitee.ts";
import { DTMF_TYPES } from "./keypad.ts";
import { decide, removal, type Asker } from "./moderation/commands.ts";

const LONGEST_COMMAND = 4096;
const ACCEPT = [SDP_TYPE, "text/plain", ROOM_COMMAND_TYPE, ...DTMF_TYPES].join(", ");

type Place = Dialog | { readonly contact: string; readonly within?: Dialog };

/** The call's dialog, or our Contact for the one that a request will make. */
function placeOf({ flow }: ServerTransaction, { context, room, call }: Asker): Place {
  const { transport } = context.dialogs.endpoint;
  return call?.call ?? { contact: `<${uriOfLocalEnd(transport, flow, { user: room.name })}>;isfocus` };
}

/**
 * The notifier stores a subscription whose dialog it has asked for, and one for each dialog. So within a call, that is
 * how it is given the dialog of the subscription that has no id.
 */
function lastingPlaceOf(transaction: ServerTransaction, asker: Asker): Place {
  const within = asker.call?.call;
  const hasId = parseEvent(transaction.request.headers.get("event"))?.id !== undefined;
  return within === undefined || hasId ? placeOf(transaction, asker) : { contact: within.state.contact, within };
}

function isCommand({ headers }: ParsedRequest): boolean {
  return parseParameterized(headers.get("content-type") ?? "")?.value.toLowerCase() === ROOM_COMMAND_TYPE;
}

function chat(transaction: ServerTransaction, { room, person, call }: Asker): void {
  const own = room.occupants.of(person).filter(({ present }) => present);
  const { address, port } = transaction.flow;
  // The sender's other devices get the message too. Outside a call, a device is known by where it sends from.
  const sender =
    call ?? own.find((one) => one.call?.state.peer.flow.address === address && one.call.state.peer.flow.port === port);
  const author = (sender ?? own[0])?.person;
  if (author === undefined || own.length === 0)
    return transaction.refuse(new Refusal(403, "Join the room to write to it"));
  const text = readChat(transaction.request);
  if (text instanceof Refusal) return transaction.refuse(text);
  transaction.reply(200);
  for (const occupant of room.occupants.all) if (occupant !== sender) occupant.deliver({ sender: author, text });
}

async function command(transaction: ServerTransaction, asker: Asker): Promise<void> {
  const { context, room, person } = asker;
  const content = contentOf(transaction.request, [ROOM_COMMAND_TYPE], LONGEST_COMMAND);
  if (content instanceof Refusal) return transaction.refuse(content);
  const body = content?.data ?? Buffer.alloc(0);
  if (body.length > LONGEST_COMMAND)
    return transaction.refuse(new Refusal(413, `A command may have at most ${LONGEST_COMMAND} bytes`));
  const read = readRoomCommand(body);
  if (!read.ok) return transaction.refuse(new Refusal(400, read.cause));
  const request = read.value;
  // Whether a recording has started is known only once its file is open.
  const records = request.command === "start-recording" || request.command === "stop-recording";
  const refusal = await room.state.change(
    person.key,
    () => decide(asker, request),
    () => {
      if (!records) transaction.reply(200);
      const target = "target" in request ? request.target : undefined;
      context.log("info", "A room took a command", {
        room: room.name,
        user: person.name,
        command: request.command,
        target,
      });
    },
  );
  if (refusal !== undefined) return transaction.refuse(refusal);
  if (!records) return;
  await room.recorder.follow();
  const failure = request.command === "start-recording" ? room.state.value.recordingFailure : undefined;
  if (failure === undefined) transaction.reply(200);
  else transaction.refuse(new Refusal(500, `The recording could not start: ${failure.cause}`));
}

/** The one address in Refer-To, or those of the list that it points to (RFC 5368). */
function targetsOf(refer: ParsedRequest, { context }: Asker): { uris: string[]; listed: boolean } | Refusal {
  const target = referTarget(refer);
  if (target instanceof Refusal) return target;
  if (!/^cid:/i.test(target.uri)) return { uris: [target.uri], listed: false };
  const list = recipientListOf(refer, context.listLimits);
  if (list instanceof Refusal) return list;
  const uris = list?.entries.map(({ uri }) => uri) ?? [];
  return uris.length === 0 ? new Refusal(400, "The list is empty") : { uris, listed: true };
}

async function refer(transaction: ServerTransaction, asker: Asker, invitations: Invitations): Promise<void> {
  const { context, room, person } = asker;
  const targets = targetsOf(transaction.request, asker);
  if (targets instanceof Refusal) return transaction.refuse(targets);
  const { uris, listed } = targets;
  const [method, other] = new Set(uris.map(methodIn));
  if (other !== undefined) return transaction.refuse(new Refusal(400, "A list may invite or remove, but not both"));
  // One subscription cannot report on several calls (RFC 5368 §5).
  const watch = { subscriber: person.name, dialog: placeOf(transaction, asker), unreported: listed };

  if (method === "BYE") {
    const refusal = await room.state.change(
      person.key,
      () => removal(asker, uris.map(plainUri)),
      () => acceptRefer(context.notifier, transaction, watch)?.(200),
    );
    return refusal && transaction.refuse(refusal);
  }
  if (method !== "INVITE") return transaction.refuse(new Refusal(403, "A REFER to a room can only invite or remove"));
  const barred = invitations.refuse(room, person, []);
  const found =
    barred ?? (listed ? inviteesAt(context, room, person, uris) : inviteeAt(context, room, person, uris[0] ?? ""));
  if (found instanceof Refusal) return transaction.refuse(found);
  const invitees = [found].flat();
  const refusal = invitations.refuse(room, person, invitees);
  if (refusal !== undefined) return transaction.refuse(refusal);
  const progress = acceptRefer(context.notifier, transaction, watch, context.dialogs);
  if (progress === undefined) return;
  room.roster.together(() => {
    for (const invitee of invitees)
      invitations.ring(room, person, invitee, transaction.flow, listed ? undefined : progress);
  });
}

/** What a room does alike within a call's dialog and outside it, for someone who is entitled to it. */
export function serveRoom(
  transaction: ServerTransaction,
  asker: Asker,
  invitations: Invitations,
): void | Promise<void> {
  const { context, room, person } = asker;
  const { request } = transaction;
  switch (request.method) {
    case "SUBSCRIBE":
      if (![CONFERENCE_EVENT, "refer"].includes(parseEvent(request.headers.get("event"))?.name ?? "")) {
        return void transaction.reply(489, [["Allow-Events", CONFERENCE_EVENT]]);
      }
      return context.notifier.subscribe(transaction, {
        resource: room.name,
        subscriber: person.name,
        dialog: lastingPlaceOf(transaction, asker),
      });
    case "REFER":
      return refer(transaction, asker, invitations);
    case "MESSAGE":
      return isCommand(request) ? command(transaction, asker) : chat(transaction, asker);
    case "OPTIONS":
      return void transaction.reply(200, [
        ["Contact", room.contact],
        ...FOCUS_CAPABILITIES,
        ["Supported", FOCUS_EXTENSIONS.join(", ")],
        ["Accept", ACCEPT],
      ]);
    case "NOTIFY":
    case "PRACK":
      return void transaction.reply(481);
    default:
      return void transaction.reply(["PUBLISH", "REGISTER"].includes(request.method) ? 405 : 501, [FOCUS_ALLOW]);
  }
}
