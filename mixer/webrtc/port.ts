import type * as NodeDatachannel from "node-datachannel";

export type Library = typeof NodeDatachannel;

/** On demand, so that phones are served on a platform for which the library has no binary. */
export async function loadLibrary(): Promise<Library> {
  return import("node-datachannel");
}

/** The one UDP port on which a media process meets all its WebRTC peers. */
export class WebRtcPort {
  readonly library: Library;
  readonly #host: string;
  /** Without it, the library would give the port up whenever its last peer left. */
  readonly #listener: NodeDatachannel.IceUdpMuxListener;

  /** Throws if the port cannot be bound. */
  constructor(library: Library, host: string, port: number) {
    this.library = library;
    this.#host = host;
    this.#listener = new library.IceUdpMuxListener(port, host);
  }

  createPeer(): NodeDatachannel.PeerConnection {
    const port = this.#listener.port();
    return new this.library.PeerConnection("", {
      iceServers: [],
      bindAddress: this.#host,
      portRangeBegin: port,
      portRangeEnd: port,
      enableIceUdpMux: true,
      forceMediaTransport: true,
      disableAutoNegotiation: true,
    });
  }
}
