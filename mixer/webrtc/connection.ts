import { randomBytes } from "node:crypto";
import type { PeerConnection, Track } from "node-datachannel";
import type { WebRtcEnd } from "../control.ts";
import type { WebRtcPort } from "./port.ts";

export interface ConnectionEvents {
  connected(): void;
  /** RTP or RTCP, authenticated and decrypted. */
  packet(bytes: Buffer): void;
  failed(cause: string): void;
}

const MID = "0";
const OPUS = 111;

/**
 * ICE, DTLS and SRTP with one peer, by libdatachannel.
 *
 * The library is told of one track, whatever the call has. It then hands over every packet without sorting them by
 * SSRC, and no later offer concerns it. It is told of no candidates, so it sends only to where a check with our
 * password came from (RFC 8445 §7.3.1.3).
 */
export class Connection {
  readonly local: WebRtcEnd;
  readonly #peer: PeerConnection;
  readonly #track: Track;
  #closed = false;

  /** Throws if the library refuses `remote`. */
  constructor(port: WebRtcPort, remote: WebRtcEnd, events: ConnectionEvents) {
    const peer = (this.#peer = port.createPeer());
    const media = new port.library.Audio(MID, "SendRecv");
    media.addOpusCodec(OPUS);
    this.#track = peer.addTrack(media);
    const [iceUfrag, icePwd] = [randomBytes(6).toString("base64"), randomBytes(18).toString("base64")];
    try {
      peer.setRemoteDescription(describe(remote), "offer");
      peer.setLocalDescription("answer", { iceUfrag, icePwd });
      const fingerprint = /^a=fingerprint:(.+?)\r?$/m.exec(peer.localDescription()?.sdp ?? "")?.[1];
      if (fingerprint === undefined) throw new Error("No certificate was made");
      this.local = { iceUfrag, icePwd, fingerprint, setup: remote.setup === "active" ? "passive" : "active" };
    } catch (error) {
      this.close();
      throw error;
    }
    this.#listen(events);
  }

  send(packet: Buffer): boolean {
    try {
      return !this.#closed && this.#track.sendMessageBinary(packet);
    } catch {
      // The library's own thread has closed the track, and its word of that is on the way.
      return false;
    }
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#track.close();
    this.#peer.close();
  }

  /** Calls that the library has queued still come after `close`. */
  #listen(events: ConnectionEvents): void {
    let cause = "ICE found no path for media";
    let open = false;
    this.#peer.onIceStateChange((state) => {
      if (!open && (state === "connected" || state === "completed")) {
        cause = "The DTLS handshake failed; the certificate may not match the fingerprint in the offer";
      }
    });
    this.#track.onOpen(() => {
      open = true;
      cause = "The media connection was lost";
      if (!this.#closed) events.connected();
    });
    this.#track.onMessage((bytes) => {
      if (!this.#closed) events.packet(bytes);
    });
    this.#peer.onStateChange((state) => {
      if (!this.#closed && state !== "connecting" && state !== "connected") events.failed(cause);
    });
  }
}

function describe({ iceUfrag, icePwd, fingerprint, setup }: WebRtcEnd): string {
  return [
    "v=0",
    "o=- 0 0 IN IP4 0.0.0.0",
    "s=-",
    "t=0 0",
    `m=audio 9 UDP/TLS/RTP/SAVPF ${OPUS}`,
    `a=mid:${MID}`,
    "a=sendrecv",
    `a=rtpmap:${OPUS} opus/48000/2`,
    `a=ice-ufrag:${iceUfrag}`,
    `a=ice-pwd:${icePwd}`,
    `a=fingerprint:${fingerprint}`,
    `a=setup:${setup}`,
    "",
  ].join("\r\n");
}
