import { printable } from "../printable.ts";
import { print } from "./output.ts";

const ERASE_LINE = "\r\u001b[K";

/** One line that a terminal redraws. A pipe or a file gets a line for each step, but only of long work. */
export class Progress {
  readonly #long: boolean;

  constructor(long: boolean) {
    this.#long = long;
  }

  show(step: string): void {
    if (process.stdout.isTTY) process.stdout.write(`${ERASE_LINE}${printable(step)}...`);
    else if (this.#long) print(`${step}...`);
  }

  end(): void {
    if (process.stdout.isTTY) process.stdout.write(ERASE_LINE);
  }
}
