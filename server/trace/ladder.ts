// A ladder diagram that is drawn a line at a time, for a terminal. It cannot know who will join it later.
import { printable } from "../printable.ts";
import type { TracedMessage } from "../web/contract.ts";
import { LruTable } from "./lru-table.ts";

export interface LadderOptions {
  /** Asked for each line, since a window can be resized. */
  readonly width: () => number;
  readonly colour: boolean;
  /** Shows each message's text below its arrow. */
  readonly full: boolean;
}

interface Column {
  /** The server's has none. */
  readonly peer?: string;
  party?: string | undefined;
  lastUsed: number;
}

const GUTTER = "00:00:00.000  ".length;
const NARROWEST_LANE = 22;
const WIDEST_LANE = 36;
/** Right of the last line, for its heading and for the notes. */
const MARGIN = 22;
const ROWS_A_HEADING = 40;
const MOST_CALLS_NUMBERED = 1000;

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, blue: 34, magenta: 35, cyan: 36 } as const;
type Style = keyof typeof STYLES;

function styleOf({ status, method, fault, repeats }: TracedMessage): Style {
  if (repeats !== undefined) return "dim";
  if (fault !== undefined) return "red";
  if (status === undefined) return ["INVITE", "ACK", "BYE", "CANCEL"].includes(method) ? "blue" : "magenta";
  if (status < 200) return "cyan";
  if (status < 300) return "green";
  return status < 400 || status === 401 || status === 407 ? "yellow" : "red";
}

const WIDE = /[\p{sc=Hangul}\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{Emoji_Presentation}\uff01-\uff60]/gu;

function widthOf(text: string): number {
  return text.replace(/[\p{M}\p{Cf}]/gu, "").replace(WIDE, "  ").length;
}

function fitted(text: string, width: number): string {
  const characters = Array.from(printable(text));
  if (widthOf(characters.join("")) <= width) return characters.join("");
  while (characters.length > 0 && widthOf(characters.join("")) >= width) characters.pop();
  return `${characters.join("")}…`;
}

function clockOf(at: string): string {
  const time = new Date(at);
  return `${time.toTimeString().slice(0, 8)}.${String(time.getMilliseconds()).padStart(3, "0")}`;
}

/** Every line that it gives is safe to print. */
export class Ladder {
  readonly #options: LadderOptions;
  readonly #server: Column = { lastUsed: Infinity };
  readonly #calls = new LruTable<number>(MOST_CALLS_NUMBERED);
  #columns = [this.#server];
  #callCount = 0;
  #heading = "";
  #rows = 0;

  constructor(options: LadderOptions) {
    this.#options = options;
  }

  linesFor(message: TracedMessage): string[] {
    const room = this.#options.width() - GUTTER - MARGIN;
    const most = Math.max(2, Math.floor(room / NARROWEST_LANE) + 1);
    const column = this.#columnFor(message, most);
    const lanes = Math.max(this.#columns.length - 1, Math.min(most - 1, 2));
    const lane = Math.max(NARROWEST_LANE, Math.min(WIDEST_LANE, Math.floor(room / lanes)));
    const lines = this.#headingIfDue(lane);

    const known = this.#calls.get(message.callId);
    const call = known ?? ++this.#callCount;
    this.#calls.set(message.callId, call);
    if (known === undefined) lines.push(this.remark(`#${call} is Call-ID ${message.callId || "(none)"}`));

    const { at, repeats, elapsed, fault, text, node } = message;
    const timing = repeats === undefined ? elapsed !== undefined && `${elapsed} ms` : "again";
    const notes = this.#styled("dim", printable([`#${call}`, node, timing, fault].filter(Boolean).join("  ")));
    lines.push(`${this.#styled("dim", clockOf(at))}  ${this.#rung(message, column, lane)} ${notes}`);
    if (!this.#options.full || repeats !== undefined) return lines;
    return [...lines, "", ...text.split("\n").map((line) => `    ${printable(line)}`.trimEnd()), ""];
  }

  remark(text: string, style: Style = "dim"): string {
    return " ".repeat(GUTTER) + this.#styled(style, printable(text));
  }

  /** The first party stands left of the server and the others right. With no room left, the idlest gives way. */
  #columnFor({ peer, party, id }: TracedMessage, most: number): Column {
    const idlest = (): Column => this.#columns.reduce((one, other) => (other.lastUsed < one.lastUsed ? other : one));
    while (this.#columns.length > most) this.#columns.splice(this.#columns.indexOf(idlest()), 1);
    let column = this.#columns.find((one) => one.peer === peer);
    if (column === undefined) {
      column = { peer, lastUsed: id };
      if (this.#columns.length === most) this.#columns[this.#columns.indexOf(idlest())] = column;
      else this.#columns = this.#columns.length === 1 ? [column, this.#server] : [...this.#columns, column];
    }
    column.party ??= party;
    column.lastUsed = id;
    return column;
  }

  #headingIfDue(lane: number): string[] {
    const row = (textOf: (column: Column) => string): string => {
      const cells = this.#columns.map((column) => fitted(textOf(column), lane - 1));
      return (" ".repeat(GUTTER) + cells.map((cell) => cell + " ".repeat(lane - widthOf(cell))).join("")).trimEnd();
    };
    const names = row((column) => (column === this.#server ? "Moim" : (column.party ?? "?")));
    const peers = row(({ peer = "" }) => (peer.length < lane ? peer : peer.slice(peer.indexOf(" ") + 1)));
    if (names + peers === this.#heading && ++this.#rows < ROWS_A_HEADING) return [];
    this.#heading = names + peers;
    this.#rows = 0;
    return ["", this.#styled("bold", names), this.#styled("dim", peers)];
  }

  #rung(message: TracedMessage, column: Column, lane: number): string {
    const [theirs, ours] = [this.#columns.indexOf(column), this.#columns.indexOf(this.#server)];
    const [left, right] = [Math.min(theirs, ours), Math.max(theirs, ours)];
    const length = (right - left) * lane - 2;
    const label = ` ${fitted(message.label, length - 3)} `;
    const rest = length - widthOf(label);
    const shaft = "─".repeat(Math.ceil(rest / 2)) + label + "─".repeat(Math.floor(rest / 2));
    const rightwards = (message.direction === "received") === theirs < ours;
    const arrow = this.#styled(styleOf(message), rightwards ? `${shaft}>` : `<${shaft}`);
    const empty = `│${" ".repeat(lane - 1)}`;
    return `${empty.repeat(left)}│${arrow}${empty.repeat(this.#columns.length - 1 - right)}│`;
  }

  #styled(style: Style, text: string): string {
    return this.#options.colour ? `\u001b[${STYLES[style]}m${text}\u001b[0m` : text;
  }
}
