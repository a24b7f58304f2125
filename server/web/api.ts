import type { FastifyInstance, FastifyRequest } from "fastify";
import { z } from "zod";
import { checkScript, MOST_SCRIPT_BYTES, type DeviceChange, type OwnDevices, type Scripts } from "../../proxy/index.ts";
import { searchAccounts, type Account, type Directory } from "../accounts/index.ts";
import type { BuddyLists } from "../accounts/buddy-lists.ts";
import type { SignIn, SignIns } from "../accounts/sign-ins.ts";
import type { Settings } from "../config/index.ts";
import { routingPolicy, type RoutingSettings } from "../routing/exchange.ts";
import type * as contract from "./contract.ts";
import { iceServersFor, type TurnSettings } from "./ice-servers.ts";

export interface ApiParts {
  readonly settings: TurnSettings & RoutingSettings & Pick<Settings, "maxListEntries">;
  readonly directory: Pick<Directory, "user" | "users" | "rooms">;
  readonly signIns: SignIns;
  readonly buddyLists: BuddyLists;
  readonly scripts: Pick<Scripts, "textOf" | "replace">;
  readonly devices: OwnDevices;
  readonly domain: string;
  readonly headcount: (room: string) => number;
}

/** A failure whose message is fit for the client. */
export class HttpError extends Error {
  readonly statusCode: number;

  constructor(statusCode: number, message: string) {
    super(message);
    this.statusCode = statusCode;
  }
}

const SUGGESTIONS = 20;

const signInRequest = z.object({ username: z.string().max(256), password: z.string() });
const directoryQuery = z.object({ q: z.string().max(256).default("") });
const scriptRequest = z.object({ script: z.string() });
const buddyPath = z.object({ name: z.string() });
const devicePath = z.object({ id: z.string() });
/** A qvalue has three decimals (RFC 3261 §25.1). */
const deviceRequest = z.object({ q: z.number().min(0).max(1).multipleOf(0.001) });

function read<T>(schema: z.ZodType<T>, input: unknown): T {
  const { success, data, error } = schema.safeParse(input);
  if (success) return data;
  const [issue] = error.issues;
  throw new HttpError(400, `${issue?.path.join(".") || "The body"}: ${issue?.message}`);
}

function notStored(): never {
  throw new HttpError(503, "The change could not be stored. Try again in a moment.");
}

function requireDone(change: DeviceChange): void {
  if (change === "no such device") throw new HttpError(404, "You have no such device.");
  if (change === "not stored") notStored();
}

function personOf({ name, displayName }: Account): contract.Person {
  return { name, displayName };
}

/** The routes under /api. `parts` throws until the server has started. */
export function defineApi(api: FastifyInstance, parts: () => ApiParts): void {
  function signedIn({ headers }: FastifyRequest): SignIn {
    const signIn = parts().signIns.find(/^Bearer +(\S+)$/i.exec(headers.authorization ?? "")?.[1] ?? "");
    if (signIn === undefined) throw new HttpError(401, "Sign in first.");
    return signIn;
  }

  function buddiesOf(user: string): contract.BuddiesResponse {
    const { buddyLists, directory } = parts();
    return {
      buddies: buddyLists
        .of(user)
        .flatMap((name) => directory.user(name) ?? [])
        .map(personOf),
    };
  }

  api.post("/session", async (request): Promise<contract.SignInResponse> => {
    const { username, password } = read(signInRequest, request.body);
    // People type their whole address as often as their name.
    const name =
      username
        .trim()
        .replace(/^sips?:/i, "")
        .split("@", 1)[0] ?? "";
    const token = await parts().signIns.open(name, password).catch(notStored);
    if (token === undefined) throw new HttpError(401, "The username or password is wrong.");
    return { token };
  });

  api.get("/session", async (request): Promise<contract.SessionResponse> => {
    const { signIns, domain, settings } = parts();
    const signIn = signedIn(request);
    const { account, username } = signIn;
    await signIns.renew(signIn);
    return {
      user: {
        ...personOf(account),
        admin: account.admin,
        mayCallOut: routingPolicy(settings).mayCallOut(account.name),
      },
      sip: { domain, username },
      iceServers: iceServersFor(account.name, settings, Date.now()),
    };
  });

  api.delete("/session", async (request, reply) => {
    await parts().signIns.close(signedIn(request)).catch(notStored);
    return reply.code(204).send();
  });

  api.get("/directory", (request): contract.DirectoryResponse => {
    signedIn(request);
    const { q } = read(directoryQuery, request.query);
    return { users: searchAccounts(parts().directory.users(), q, SUGGESTIONS).map(personOf) };
  });

  api.get("/buddies", (request): contract.BuddiesResponse => buddiesOf(signedIn(request).account.name));

  api.put("/buddies/:name", async (request): Promise<contract.BuddiesResponse> => {
    const { directory, buddyLists, settings } = parts();
    const user = signedIn(request).account.name;
    const buddy = directory.user(read(buddyPath, request.params).name);
    if (buddy === undefined) throw new HttpError(404, "There is no such user.");
    if (!(await buddyLists.add(user, buddy.name).catch(notStored))) {
      throw new HttpError(409, `A buddy list holds at most ${settings.maxListEntries} people.`);
    }
    return buddiesOf(user);
  });

  api.delete("/buddies/:name", async (request): Promise<contract.BuddiesResponse> => {
    const user = signedIn(request).account.name;
    await parts().buddyLists.remove(user, read(buddyPath, request.params).name.toLowerCase()).catch(notStored);
    return buddiesOf(user);
  });

  api.patch("/devices/:id", async (request, reply) => {
    const user = signedIn(request).account.name;
    const { q } = read(deviceRequest, request.body);
    requireDone(await parts().devices.prioritise(user, read(devicePath, request.params).id, q));
    return reply.code(204).send();
  });

  api.delete("/devices/:id", async (request, reply) => {
    const user = signedIn(request).account.name;
    requireDone(await parts().devices.remove(user, read(devicePath, request.params).id));
    return reply.code(204).send();
  });

  api.get("/script", (request): contract.ScriptResponse => {
    return { script: parts().scripts.textOf(signedIn(request).account.name) ?? null };
  });

  api.put("/script", { bodyLimit: MOST_SCRIPT_BYTES }, async (request): Promise<contract.ScriptResponse> => {
    const user = signedIn(request).account.name;
    const checked = checkScript(Buffer.from(read(scriptRequest, request.body).script), "utf-8");
    if (!checked.ok) throw new HttpError(400, checked.cause);
    if (!(await parts().scripts.replace(user, checked.value))) notStored();
    return { script: checked.value.text };
  });

  api.delete("/script", async (request, reply) => {
    if (!(await parts().scripts.replace(signedIn(request).account.name, undefined))) notStored();
    return reply.code(204).send();
  });

  api.get("/rooms", (request): contract.RoomsResponse => {
    const { directory, headcount } = parts();
    signedIn(request);
    const rooms = [...directory.rooms()].map(({ name, pin, relay }) => {
      return { name, hasPin: pin !== undefined, relay, participants: headcount(name) };
    });
    return { rooms: rooms.sort((a, b) => a.name.localeCompare(b.name)) };
  });
}
