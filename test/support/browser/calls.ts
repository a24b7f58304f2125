import type { Locator, Page } from "playwright-core";

interface Tab {
  readonly page: Page;
  button(name: string, within?: Locator): Locator;
  field(name: string): Locator;
}

export interface DialOptions {
  readonly subject?: string;
  /** The option to choose in each list, by the list's label. */
  readonly choices?: Readonly<Record<string, string>>;
  /** The labels of the switches to turn on. */
  readonly switches?: readonly string[];
}

/** The one-to-one calls of a tab. */
export class Calls {
  readonly #tab: Tab;

  constructor(tab: Tab) {
    this.#tab = tab;
  }

  /** The card of a call that is ringing here. */
  get card(): Locator {
    return this.#tab.page.getByRole("alertdialog");
  }

  /** Calls a name or a number from the home screen, and does not wait for an answer. */
  async dial(callee: string, { subject = "", choices = {}, switches = [] }: DialOptions = {}): Promise<void> {
    const tab = this.#tab;
    await tab.button("Make a call").click();
    await this.#pick(callee);
    await tab.field("Subject").fill(subject);
    if (Object.keys(choices).length + switches.length > 0) await tab.page.getByText("Choose how it rings").click();
    for (const [list, label] of Object.entries(choices)) await tab.field(list).selectOption({ label });
    for (const label of switches) await tab.field(label).check();
    await tab.field("Subject").press("Enter");
  }

  async answer(): Promise<void> {
    await this.#tab.button("Answer").click();
    await this.card.waitFor({ state: "detached" });
  }

  /** Waits until the call in front is with this person, and in a state such as "Ringing…" or "On hold". */
  async isWith(name: string, state = "Connected"): Promise<void> {
    const { page } = this.#tab;
    const party = page.locator(".call-party").filter({ has: page.getByRole("heading", { name, exact: true }) });
    await party.getByText(state, { exact: true }).waitFor();
  }

  /** Presses a key of the call in front, such as "Hold". */
  async press(key: string): Promise<void> {
    await this.#tab.button(key, this.#tab.page.getByRole("group", { name: "Call controls" })).click();
  }

  async transfer(target: string): Promise<void> {
    await this.press("Transfer");
    await this.#pick(target);
  }

  /** Waits until there is no call, in front or on hold. */
  async idle(): Promise<void> {
    await this.#tab.button("Make a call").waitFor();
  }

  async #pick(name: string): Promise<void> {
    await this.#tab.field("Name or number").fill(name);
    await this.#tab.field("Name or number").press("Enter");
  }
}
