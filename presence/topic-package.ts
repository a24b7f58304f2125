import { detached, recipientListOf, Refusal, type EventPackage, type ParsedRequest } from "../sip/index.ts";
import { LIST_SERVER, ListFeed, type ListContext, type ListTerms } from "./list-feed.ts";
import { SingleFeed } from "./single-feed.ts";
import type { Topic } from "./topic.ts";
import type { Watches } from "./watches.ts";

export interface TopicContext extends ListContext {
  readonly watches: Watches;
  /** Differs once the account has another password. */
  readonly credentialsOf: (user: string) => string;
}

interface Terms extends ListTerms {
  readonly credentials: string;
  /** The Event header, if it has parameters. */
  readonly event?: string | undefined;
}

const LONGEST_URI = 512;

function listTermsOf(request: ParsedRequest, { limits }: ListContext): ListTerms | Refusal {
  const { headers, body } = request;
  if (!headers.lists("supported", "eventlist") && !headers.lists("require", "eventlist")) {
    return new Refusal(421, "A list needs Supported: eventlist", [["Require", "eventlist"]]);
  }
  const list = recipientListOf(request, limits);
  if (list instanceof Refusal) return list;
  if (list === undefined && body.length > 0) {
    return new Refusal(415, "The body must be a recipient list", [["Accept", "application/resource-lists+xml"]]);
  }
  const uris = list?.entries.map(({ uri }) => detached(uri));
  if (uris?.some(({ length }) => length > LONGEST_URI)) {
    return new Refusal(400, `A URI of the list is longer than ${LONGEST_URI} characters`);
  }
  return { uris, isLinphone: /linphone/i.test(headers.get("user-agent") ?? "") };
}

/** The event package of a topic, for one resource or for a list of them. */
export function topicPackage(topic: Topic, context: TopicContext): EventPackage<Terms> {
  const { watches, credentialsOf } = context;
  return {
    name: topic.name,
    contentType: topic.contentType,
    drivesItself: true,

    addressOf: (resource, subscriber) => (resource === LIST_SERVER ? subscriber : resource),

    termsOf(request, resource, subscriber) {
      const credentials = credentialsOf(subscriber);
      const event = request.headers.get("event");
      if (resource !== LIST_SERVER) return { credentials, event: event?.includes(";") ? detached(event) : undefined };
      const terms = listTermsOf(request, context);
      return terms instanceof Refusal ? terms : { ...terms, credentials };
    },

    watch(resource, subscriber, terms) {
      if (terms !== undefined && terms.credentials !== credentialsOf(subscriber)) return new Refusal(401);
      if (resource === LIST_SERVER) return new ListFeed(context, topic, subscriber, terms ?? {});
      if (!topic.exists(resource)) return new Refusal(404, "No such user");
      const part = terms?.event === undefined ? topic : (topic.narrowed?.(terms.event, resource, subscriber) ?? topic);
      if (part instanceof Refusal) return part;
      const feed = new SingleFeed(watches, part, resource, subscriber);
      return watches.verdictOn(feed) === "rejected" ? new Refusal(403, "This user does not let you watch") : feed;
    },
  };
}
