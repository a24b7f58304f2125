// One published message. In the clear: the format, a salt, a serial number and the sender's id.
// Under AES-256-GCM, which also covers those and the subject: a label, and a batch or a piece of one.
import { createCipheriv, createDecipheriv, createSecretKey, hkdfSync, randomBytes, type KeyObject } from "node:crypto";
import { readArray } from "./batch.ts";

const FORMAT = 1;
const CIPHER = "aes-256-gcm";
const SALT_AT = 1;
const SERIAL_AT = 17;
const SERIAL_BYTES = 6;
const ID_LENGTH_AT = SERIAL_AT + SERIAL_BYTES;
const ID_AT = ID_LENGTH_AT + 1;
/** The end of the salt and the serial number, which never repeats under one key. */
const NONCE_AT = ID_LENGTH_AT - 12;
const TAG_BYTES = 16;
const LINE_FEED = 10;

export type Secret = string | Buffer;

/** Where a frame stands among its sender's. A serial number of 0 means that there has been none. */
export interface Label {
  /** By the sender's clock. */
  readonly sentAt: number;
  /** Counts from 0 within a batch. */
  readonly piece: number;
  readonly isLast: boolean;
  /** The serial number of the latest broadcast before this frame. */
  readonly broadcast: number;
  /** That of the latest frame to each member who is to read this one. */
  readonly direct: readonly (readonly [id: string, serial: number])[];
}

export interface Frame extends Label {
  readonly serial: number;
  /** Empty in a beat. */
  readonly content: Buffer;
}

/** The sender whom a message claims, or undefined if it is not in this format. */
export function senderOf(message: Buffer): string | undefined {
  if (message[0] !== FORMAT || message.length < clearLength(message) + TAG_BYTES) return undefined;
  return message.toString("latin1", ID_AT, clearLength(message));
}

function clearLength(message: Buffer): number {
  return ID_AT + (message[ID_LENGTH_AT] ?? 0);
}

/** Each sender has a key of its own, so that its serial numbers can be the nonces. */
export class Seal {
  readonly #salt: Buffer;
  readonly #key: KeyObject;

  static fresh(secret: Secret): Seal {
    return new Seal(secret, randomBytes(SERIAL_AT - SALT_AT));
  }

  static of(message: Buffer, secret: Secret): Seal {
    return new Seal(secret, Buffer.from(message.subarray(SALT_AT, SERIAL_AT)));
  }

  private constructor(secret: Secret, salt: Buffer) {
    this.#salt = salt;
    this.#key = createSecretKey(Buffer.from(hkdfSync("sha256", secret, salt, "moim bus", 32)));
  }

  /** Whether the message claims this seal. */
  isOn(message: Buffer): boolean {
    return this.#salt.compare(message, SALT_AT, SERIAL_AT) === 0;
  }

  close(subject: string, from: string, frame: Frame): Buffer {
    const clear = Buffer.allocUnsafe(ID_AT + from.length);
    clear[0] = FORMAT;
    clear.set(this.#salt, SALT_AT);
    clear.writeUIntBE(frame.serial, SERIAL_AT, SERIAL_BYTES);
    clear[ID_LENGTH_AT] = clear.write(from, ID_AT, "latin1");
    const cipher = createCipheriv(CIPHER, this.#key, clear.subarray(NONCE_AT, ID_LENGTH_AT));
    cipher.setAAD(covered(clear, subject));
    const label = JSON.stringify([frame.sentAt, frame.piece, frame.isLast, frame.broadcast, frame.direct]);
    const sealed = cipher.update(Buffer.concat([Buffer.from(`${label}\n`), frame.content]));
    cipher.final();
    return Buffer.concat([clear, sealed, cipher.getAuthTag()]);
  }

  /** For a message that `senderOf` could read. Undefined unless it was closed with this seal for this subject. */
  open(subject: string, message: Buffer): Frame | undefined {
    const clear = message.subarray(0, clearLength(message));
    const decipher = createDecipheriv(CIPHER, this.#key, clear.subarray(NONCE_AT, ID_LENGTH_AT));
    decipher.setAAD(covered(clear, subject));
    decipher.setAuthTag(message.subarray(-TAG_BYTES));
    const plain = decipher.update(message.subarray(clear.length, -TAG_BYTES));
    try {
      decipher.final();
    } catch {
      return undefined;
    }
    const end = plain.indexOf(LINE_FEED);
    const [sentAt, piece, isLast, broadcast, direct] = readArray(plain.toString("utf8", 0, end)) ?? [];
    if (typeof sentAt !== "number" || typeof piece !== "number" || typeof broadcast !== "number") return undefined;
    if (typeof isLast !== "boolean" || !Array.isArray(direct) || !direct.every(isDirect)) return undefined;
    const serial = clear.readUIntBE(SERIAL_AT, SERIAL_BYTES);
    return { serial, sentAt, piece, isLast, broadcast, direct, content: plain.subarray(end + 1) };
  }
}

function covered(clear: Buffer, subject: string): Buffer {
  const bytes = Buffer.allocUnsafe(clear.length + subject.length);
  bytes.set(clear);
  bytes.write(subject, clear.length, "latin1");
  return bytes;
}

function isDirect(entry: unknown): entry is [string, number] {
  return Array.isArray(entry) && typeof entry[0] === "string" && typeof entry[1] === "number";
}

/** No less than what a frame adds to its content. */
export function overheadOf(from: string, direct: Label["direct"]): number {
  return direct.reduce((sum, [id]) => sum + id.length + 24, ID_AT + from.length + TAG_BYTES + 80);
}
