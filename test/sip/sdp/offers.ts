/** Joins lines as they go on the wire. */
export function wire(...lines: string[]): string {
  return lines.map((line) => `${line}\r\n`).join("");
}

/** A description from 192.0.2.7 with the given lines after its `t=`. */
export function sdp(...lines: string[]): string {
  return wire("v=0", "o=phone 1 1 IN IP4 192.0.2.7", "s=-", "c=IN IP4 192.0.2.7", "t=0 0", ...lines);
}

/** A master key and salt in base64. */
export function key(length: number, fill = 1): string {
  return Buffer.alloc(length, fill).toString("base64");
}

const FINGERPRINT = `a=fingerprint:SHA-256 ${Array.from({ length: 32 }, () => "C8").join(":")}`;

const BARESIP_TAIL = ["a=sendrecv", "a=label:1", "a=rtcp-rsize", "a=ssrc:2788366880 cname:sip:bob@example.test"];

function baresip(protocol: string, sessionLines: string[] = [], mediaLines: string[] = []): string {
  return sdp(
    "a=tool:baresip 1.0.0",
    ...sessionLines,
    `m=audio 35434 ${protocol} 0 8 101`,
    "a=rtpmap:0 PCMU/8000",
    "a=rtpmap:8 PCMA/8000",
    "a=rtpmap:101 telephone-event/8000",
    "a=fmtp:101 0-15",
    ...BARESIP_TAIL,
    ...mediaLines,
    "a=minptime:20",
    "a=ptime:20",
  );
}

function linphone(protocol: string, audioLines: string[] = [], videoLines: string[] = []): string {
  return sdp(
    "a=rtcp-xr:rcvr-rtt=all:10000 stat-summary=loss,dup,jitt,TTL voip-metrics",
    `m=audio 33429 ${protocol} 96 97 98 0 8 18 99 100 101`,
    "a=rtpmap:96 opus/48000/2",
    "a=fmtp:96 useinbandfec=1",
    "a=rtpmap:97 speex/16000",
    "a=fmtp:97 vbr=on",
    "a=rtpmap:98 speex/8000",
    "a=fmtp:98 vbr=on",
    "a=fmtp:18 annexb=yes",
    "a=rtpmap:99 telephone-event/48000",
    "a=rtpmap:100 telephone-event/16000",
    "a=rtpmap:101 telephone-event/8000",
    ...audioLines,
    "a=rtcp:59809",
    "a=rtcp-fb:* trr-int 1000",
    "a=rtcp-fb:* ccm tmmbr",
    ...videoLines,
  );
}

const ONE_SUITE = [`a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:${key(30)}`];

/** What baresip 1.0.0, linphone 5.1.65 and twinkle 1.10 offer, with other addresses and keys. */
export const OFFERS = {
  baresip: baresip("RTP/AVP"),
  baresipSrtp: baresip("RTP/SAVP", [], ONE_SUITE),
  baresipOptionalSrtp: baresip("RTP/AVP", [], ONE_SUITE),
  baresipDtls: baresip("UDP/TLS/RTP/SAVPF", ["a=setup:actpass", FINGERPRINT]),
  baresipEverything: sdp(
    "m=audio 47880 RTP/AVP 96 9 0 8 97 98 99 100 3 101 10 102 103 104 105 11 106 107 108 109 110 111 14 112 113",
    ...[
      "96 opus/48000/2,9 G722/8000,0 PCMU/8000,8 PCMA/8000,97 G726-40/8000,98 G726-32/8000,99 G726-24/8000",
      "100 G726-16/8000,3 GSM/8000,101 L16/48000/2,10 L16/44100/2,102 L16/32000/2,103 L16/16000/2,104 L16/8000/2",
      "105 L16/48000,11 L16/44100,106 L16/32000,107 L16/16000,108 L16/8000,109 AMR-WB/16000,110 AMR/8000",
      "111 CODEC2/8000,14 MPA/90000,112 aptx/48000/2,113 telephone-event/8000",
    ].flatMap((row) => row.split(",").map((mapping) => `a=rtpmap:${mapping}`)),
    "a=fmtp:96 stereo=1;sprop-stereo=1",
    "a=fmtp:109 octet-align=1",
    "a=fmtp:110 octet-align=1",
    "a=fmtp:112 variant=standard; bitresolution=16;",
    "a=fmtp:113 0-15",
    ...BARESIP_TAIL,
    "a=minptime:4",
    "a=ptime:20",
    "m=video 15220 RTP/AVP 96 97",
    "a=rtpmap:96 VP8/90000",
    "a=fmtp:96 max-fs=3600",
    "a=rtpmap:97 VP9/90000",
    "a=fmtp:97 max-fs=3600",
    "a=sendrecv",
    "a=framerate:10.00",
    "a=rtcp-fb:* nack pli",
    "a=content:main",
  ),
  linphone: linphone("RTP/AVP"),
  linphoneHold: linphone("RTP/AVP", ["a=sendonly"]),
  linphoneZrtp: linphone("RTP/AVP", [`a=zrtp-hash:1.10 ${"7e".repeat(32)}`]),
  linphoneDtls: linphone("UDP/TLS/RTP/SAVP", ["a=setup:actpass", FINGERPRINT]),
  linphoneSrtp: linphone("RTP/SAVP", [
    ...ONE_SUITE,
    `a=crypto:2 AES_CM_128_HMAC_SHA1_32 inline:${key(30, 2)}`,
    `a=crypto:3 AES_256_CM_HMAC_SHA1_80 inline:${key(46, 3)}`,
    `a=crypto:4 AES_256_CM_HMAC_SHA1_32 inline:${key(46, 4)}`,
  ]),
  linphoneVideo: linphone(
    "RTP/AVP",
    [],
    [
      "m=video 47100 RTP/AVP 96",
      "a=rtpmap:96 VP8/90000",
      "a=rtcp:33750",
      "a=rtcp-fb:* trr-int 1000",
      "a=rtcp-fb:* ccm tmmbr",
      "a=rtcp-fb:96 nack pli",
      "a=rtcp-fb:96 nack sli",
      "a=rtcp-fb:96 ack rpsi",
      "a=rtcp-fb:96 ccm fir",
    ],
  ),
  twinkle: sdp(
    "m=audio 25090 RTP/AVP 98 97 8 0 3 101",
    "a=rtpmap:98 speex/16000",
    "a=rtpmap:97 speex/8000",
    "a=rtpmap:8 PCMA/8000",
    "a=rtpmap:0 PCMU/8000",
    "a=rtpmap:3 GSM/8000",
    "a=rtpmap:101 telephone-event/8000",
    "a=fmtp:101 0-15",
    "a=ptime:20",
  ),
};
