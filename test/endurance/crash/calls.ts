import { setTimeout as pause } from "node:timers/promises";
import { Exchange, type Phone } from "../client/phone.ts";
import { SDP, Voice } from "../client/voice.ts";
import { eventually, insist, momentSince, type Actor, type Stage } from "./actor.ts";

const UP = "up";

interface Call {
  readonly key: string;
  readonly exchange: Exchange;
  readonly voice: Voice;
  hungUp: boolean;
}

/** A caller in a room. One who `stays` dials once, and is there for the others to hear. */
export function calls({ ledger, random }: Stage, phone: Phone, room: string, stays = false): Actor {
  /** All that were answered and have not been found gone. */
  let all: Call[] = [];
  let kills = 0;

  async function dial() {
    const [exchange, voice] = [new Exchange(phone, room), await Voice.open()];
    const key = `calls ${phone.user} ${phone.protocol} ${exchange.callId}`;
    const call = { key, exchange, voice, hungUp: false };
    const answer = await ledger.change(key, UP, () => exchange.send("INVITE", SDP, voice.sdp));
    if (!answer) return voice.close();
    all.push(call);
    voice.speakTo(answer.body);
    phone.handlers.set(exchange.callId, (request, respond) => {
      if (call.hungUp) respond(481);
      else if (request.method === "INVITE") respond(200, { Contact: phone.contact(), ...SDP }, voice.sdp);
      else respond(200);
    });
    return answer;
  }

  function forget({ exchange, voice }: Call) {
    phone.handlers.delete(exchange.callId);
    voice.close();
  }

  return {
    async step() {
      const call = all.find(({ hungUp }) => !hungUp);
      if (call === undefined) return dial();
      const before = kills;
      await pause(random.below(600));
      if (kills > before) return false;
      if (stays) return true;
      const answer = await ledger.change(call.key, undefined, () => call.exchange.send("BYE"));
      call.hungUp = answer !== undefined;
      if (call.hungUp) call.voice.hush();
      return answer;
    },
    killed() {
      kills++;
    },
    async verify(outage) {
      const alive = [];
      for (const call of all) {
        const { key, exchange, voice } = call;
        const [asked, heard] = [Date.now(), voice.audible];
        const { ok } = await insist(key, () => exchange.send("OPTIONS"));
        ledger.observe(key, ok ? UP : undefined, momentSince(asked, outage));
        if (ok) alive.push(call);
        else forget(call);
        if (!ok || stays) continue;
        if (await eventually(() => voice.audible > heard + 5)) ledger.count("sound", "checked");
        else ledger.fault(key, "does not hear the room after the restart");
      }
      all = alive;
    },
    close: () => all.forEach(forget),
  };
}
