import {
  applyListNotification,
  MULTIPART_RELATED,
  readListNotification,
  RLMI_TYPE,
  type KnownList,
} from "../../sip/documents/index.ts";
import type { Line } from "./line.ts";
import { LIST_DISPOSITION, listOf } from "./recipients.ts";
import { Subscription, type Topic } from "./subscription.ts";

export interface ListTopic {
  readonly event: string;
  /** The type of each member's document. */
  readonly accept: string;
  /** Users or rooms. Without them, it is the buddy list that the server keeps. */
  readonly names?: readonly string[];
}

export interface ListEvents {
  readonly changed: (members: KnownList["members"]) => void;
  readonly refused: (status: number) => void;
}

const LIST_SERVER = "rls";

/** A list that comes with the SUBSCRIBE (RFC 5367 §3). */
function recipientList(line: Line, names: readonly string[]): Topic["opening"] {
  return { headers: ["Require: recipient-list-subscribe", LIST_DISPOSITION], content: listOf(line, names) };
}

/** One subscription to many resources (RFC 4662). */
export function subscribeToList(line: Line, { event, accept, names }: ListTopic, events: ListEvents): Subscription {
  let known: KnownList | undefined;
  const topic: Topic = {
    target: line.uriOf(LIST_SERVER),
    event,
    accept: [accept, RLMI_TYPE, MULTIPART_RELATED].join(", "),
    headers: ["Supported: eventlist"],
    opening: names && recipientList(line, names),
  };
  const subscription: Subscription = new Subscription(line, topic, {
    notified(body, isFirst, contentType) {
      // A new dialog counts from 0. What we knew stands until its state, which may come in pieces, has replaced it.
      if (isFirst) known &&= { ...known, version: -1 };
      const notification = readListNotification(body, contentType);
      // One that cannot be read shows as a gap at the next.
      if (!notification.ok) return;
      const update = applyListNotification(known, notification.value);
      if (update.outcome === "gap") void subscription.refresh();
      if (update.outcome !== "applied") return;
      known = update.known;
      events.changed(known.members);
    },
    refused: events.refused,
  });
  return subscription;
}
