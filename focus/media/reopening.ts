import type { MediaKind, MediaRoom, MediaStream, StreamEvents, StreamSnapshot } from "../../mixer/index.ts";

const MOST_TRIES = 4;
const ignore = (): void => undefined;
const UNHEEDED: StreamEvents = { source: ignore, digit: ignore, silent: ignore, failed: ignore };

/**
 * Opens a stored stream again, on other ports if its own are taken. A new stream would not do: only a restored one
 * knows the peer's rollover counter, and shuns the SSRCs that its key may have been used with (RFC 3711 §9.1).
 */
export async function reopen(
  room: MediaRoom,
  kind: MediaKind,
  snapshot: StreamSnapshot,
  events: StreamEvents,
  party: string,
): Promise<MediaStream> {
  let { port } = snapshot;
  for (let tries = 1; ; tries++) {
    try {
      return await room.restoreStream(kind, { ...snapshot, port }, events, party);
    } catch (error) {
      if (tries === MOST_TRIES) throw error;
    }
    port = await freePort(room, kind);
    // A port is free again only once the mixer has answered its closing, and the mixer answers in order.
    await freePort(room, kind);
  }
}

async function freePort(room: MediaRoom, kind: MediaKind): Promise<number> {
  const stream = await room.openStream(kind, UNHEEDED);
  stream.close();
  return stream.port;
}
