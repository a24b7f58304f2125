// SIP.js's own handler waits for ICE gathering and stops earlier video tracks, so sessions get this one.
import { Core, type BodyAndContentType, type Session, type SessionDescriptionHandler } from "sip.js";

/** One call's media, as offers and answers see it (RFC 3264). */
export interface Negotiator {
  offer(): Promise<string>;
  answer(offer: string): Promise<string>;
  takeAnswer(answer: string): Promise<void>;
  /** Forgets an offer of ours that was refused. */
  rollBack(): Promise<void>;
  close(): void;
}

export const SDP_TYPE = "application/sdp";
const negotiators = new WeakMap<Session, { negotiator: Negotiator; agreed: (() => void) | undefined }>();
const finalAnswers = new WeakMap<Session, string>();

/** SIP.js keeps the answer of a 183, but the mixer gives a new one in the 200 if early media went unused. */
export function answeredFinally(session: Session, sdp: string): void {
  if (sdp.startsWith("v=")) finalAnswers.set(session, sdp);
}

/** `agreed` is called whenever an answer to an offer of ours has been put to use. */
export function negotiateWith(session: Session, negotiator: Negotiator, agreed?: () => void): void {
  negotiators.set(session, { negotiator, agreed });
}

export function handlerOf(session: Session): SessionDescriptionHandler {
  const { negotiator, agreed } = negotiators.get(session) ?? {};
  if (negotiator === undefined) throw new Error("The session has no media.");
  let answer: string | undefined;
  return {
    async getDescription(): Promise<BodyAndContentType> {
      const body = answer ?? (await negotiator.offer());
      answer = undefined;
      return { body, contentType: SDP_TYPE };
    },
    async setDescription(given): Promise<void> {
      const sdp = finalAnswers.get(session) ?? given;
      finalAnswers.delete(session);
      if (session.dialog?.signalingState === Core.SignalingState.HaveRemoteOffer) answer = await negotiator.answer(sdp);
      else await negotiator.takeAnswer(sdp).then(agreed);
    },
    hasDescription: (type) => type === SDP_TYPE,
    rollbackDescription: () => negotiator.rollBack(),
    sendDtmf: () => false,
    close: () => negotiator.close(),
  };
}
