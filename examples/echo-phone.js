// A phone that answers every call and plays the caller's voice back, and repeats every message.
// usage: PASSWORD=secret node examples/echo-phone.js sip:echo@example.com [SERVER-URI] [RTP-ADDRESS]
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { UserAgent } from "moim/sip";

const [uri, server, address = "127.0.0.1"] = process.argv.slice(2);
const codecs = [
  { name: "PCMU", clockRate: 8000 },
  { name: "PCMA", clockRate: 8000 },
];

/** @param {Error} error */
function report(error) {
  console.error(error.message);
}

/** @param {Error} error */
function quit(error) {
  report(error);
  process.exit(1);
}

/** @param {import("moim/sip").Call} call */
async function echo(call) {
  const rtp = createSocket("udp4").on("error", report);
  rtp.on("message", (packet) => {
    // Sending only to the address in the SDP keeps strangers from bouncing packets off this port.
    if (call.media?.send) rtp.send(packet, call.media.port, call.media.address);
  });
  try {
    await once(rtp.bind(0, address), "listening");
    await call.answer({ address, port: rtp.address().port, codecs });
    console.log(`Answered ${call.peer}`);
    await call.ended;
    console.log(`Finished with ${call.peer}`);
  } finally {
    call.hangUp();
    rtp.close();
  }
}

const phone = await UserAgent.start({ uri, server, password: process.env.PASSWORD }).catch(quit);
phone.on("call", (call) => void echo(call).catch(report));
phone.on("message", ({ from, text, contentType }) => {
  if (contentType === "text/plain") phone.message(from, text).catch(report);
});
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => void phone.close());

await phone.register({ codecs }).catch(quit);
await phone.publish("online", "Call me to hear yourself").catch(report);
console.log(`Registered as ${uri}`);
