import type { Capture } from "../media/capture.ts";
import type { Line } from "../signalling/line.ts";
import type { Chats } from "./chats.ts";
import type { Directory } from "./directory.ts";
import type { Notices } from "./notices.ts";

/** Whoever is at this tab, be they a user or a guest: all that a meeting's screen needs of them. */
export interface Attendant {
  readonly user: string;
  readonly line: Line;
  readonly capture: Capture;
  readonly notices: Notices;
  readonly chats: Chats;
  readonly directory: Pick<Directory, "nameOf">;
  leave(): void;
}
