/// <reference lib="dom" />

export interface PageOptions {
  /** The red of its picture, from 0 to 255, by which a receiver tells whose it is. */
  readonly red: number;
  readonly tone: number;
  /** Video `m=` lines, the first of them for its camera. */
  readonly videoLines: number;
  /** Fills the picture with noise, so that the encoder uses all the bitrate that it may. */
  readonly busy: boolean;
  readonly dataChannel: boolean;
  /** Leaves the browser's list of codecs as it is. */
  readonly allCodecs: boolean;
  /** To send under, for audio and then for video. */
  readonly ssrcs?: readonly number[];
}

export interface SlotView {
  readonly slot: number;
  /** The CSRC of its latest frame. */
  readonly source: number;
  readonly red: number;
}

/** Runs in the page, and so can use nothing from outside itself. */
export function openPeer(options: PageOptions) {
  const canvas = Object.assign(document.createElement("canvas"), { width: 160, height: 120 });
  const pen = canvas.getContext("2d")!;
  const noise = pen.createImageData(160, 96);
  let frame = 0;
  setInterval(() => {
    pen.fillStyle = `rgb(${options.red} 100 100)`;
    pen.fillRect(0, 0, 160, 120);
    pen.fillStyle = "white";
    pen.fillRect((frame++ * 4) % 160, 40, 12, 80);
    if (!options.busy) return;
    crypto.getRandomValues(noise.data);
    pen.putImageData(noise, 0, 24);
  }, 1000 / 15);

  const sound = new AudioContext();
  const oscillator = new OscillatorNode(sound, { frequency: options.tone });
  const volume = new GainNode(sound, { gain: 0 });
  const microphone = sound.createMediaStreamDestination();
  oscillator.connect(volume).connect(microphone);
  oscillator.start();

  const connection = new RTCPeerConnection({ bundlePolicy: "max-bundle" });
  const local = new MediaStream([...microphone.stream.getTracks(), ...canvas.captureStream().getTracks()]);
  const audio = connection.addTransceiver(local.getAudioTracks()[0]!, { streams: [local] });
  const slots = Array.from({ length: options.videoLines }, (_, line) =>
    line === 0
      ? connection.addTransceiver(local.getVideoTracks()[0]!, { streams: [local] })
      : connection.addTransceiver("video", { direction: "recvonly" }),
  );
  const relayed = RTCRtpReceiver.getCapabilities("video")!.codecs.filter(({ mimeType }) =>
    /VP8|H264|rtx/.test(mimeType),
  );
  if (!options.allCodecs) for (const slot of slots) slot.setCodecPreferences(relayed);
  if (options.dataChannel) connection.createDataChannel("unwanted");

  const play = ({ receiver }: RTCRtpTransceiver) => {
    const srcObject = new MediaStream([receiver.track]);
    return document.body.appendChild(
      Object.assign(document.createElement("video"), { srcObject, autoplay: true, width: 80 }),
    );
  };
  const screens = slots.map(play);
  const analyser = new AnalyserNode(sound, { fftSize: 4096, smoothingTimeConstant: 0 });
  sound.createMediaStreamSource(play(audio).srcObject as MediaStream).connect(analyser);
  const probe = new OffscreenCanvas(160, 120).getContext("2d", { willReadFrequently: true })!;
  const recent = ({ receiver }: RTCRtpTransceiver) =>
    receiver
      .getContributingSources()
      .filter(({ timestamp }) => performance.timeOrigin + performance.now() - timestamp < 700)
      .map(({ source }) => source);

  return {
    connection,
    audio,
    slots,
    volume,
    async describe(offer?: string) {
      if (offer !== undefined) await connection.setRemoteDescription({ type: "offer", sdp: offer });
      const description = await (offer === undefined ? connection.createOffer() : connection.createAnswer());
      const own = [...description.sdp!.matchAll(/^a=ssrc:(\d+) cname/gm)].map(([, ssrc]) => ssrc!);
      const sdp = (options.ssrcs ?? []).reduce(
        (text, ssrc, index) => text.replaceAll(own[index]!, String(ssrc)),
        description.sdp!,
      );
      await connection.setLocalDescription({ type: description.type, sdp });
      return connection.localDescription!.sdp;
    },
    speakers: () => recent(audio),
    hears(tones: number[]) {
      const spectrum = new Float32Array(analyser.frequencyBinCount);
      analyser.getFloatFrequencyData(spectrum);
      return tones.filter((hertz) => spectrum[Math.round((hertz * analyser.fftSize) / sound.sampleRate)]! > -50);
    },
    views: (): SlotView[] =>
      slots.flatMap((transceiver, slot) => {
        const [source] = recent(transceiver);
        if (source === undefined || screens[slot]!.videoWidth === 0) return [];
        probe.drawImage(screens[slot]!, 0, 0, 160, 120);
        return { slot, source, red: probe.getImageData(80, 6, 1, 1).data[0]! };
      }),
    async stats() {
      const reports: Record<string, string | number | undefined>[] = [];
      (await connection.getStats()).forEach((report) => reports.push(report));
      return reports;
    },
  };
}

export type Peer = ReturnType<typeof openPeer>;
