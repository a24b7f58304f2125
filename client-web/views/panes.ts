import { computed, signal } from "@preact/signals";

const narrow = matchMedia("(width < 760px)");
const isNarrow = signal(narrow.matches);
narrow.addEventListener("change", () => (isNarrow.value = narrow.matches));

export type OpenSheet =
  | { readonly kind: "callee" }
  | { readonly kind: "invitees" }
  | { readonly kind: "recordings" }
  | { readonly kind: "call" | "capabilities"; readonly user: string };

export type MeetingSheet =
  { readonly kind: "options" | "people" | "links" } | { readonly kind: "person"; readonly id: string };

/** Which parts of the window are open. */
export class Panes {
  /** The user whose one-to-one chat is open. */
  readonly conversation = signal<string | undefined>(undefined);
  readonly showsSettings = signal(false);
  readonly sheet = signal<OpenSheet | undefined>(undefined);
  readonly meetingSheet = signal<MeetingSheet | undefined>(undefined);
  /** What a phone shows, having room for only one. */
  readonly tab = signal<"buddies" | "meet">("meet");
  /** Whether one pane fills the window, and so is the page's main content. */
  readonly isNarrow = isNarrow;
  readonly hidesSidebar = signal(false);
  readonly showsParticipants = computed(() => this.#isFree.value && this.#wanted.value.participants);
  readonly showsChat = computed(() => this.#isFree.value && this.#wanted.value.chat);
  readonly #isFree = computed(() => this.conversation.value === undefined);
  readonly #wanted = signal({ participants: false, chat: false });

  /** Opens the meeting's panels if they fit beside its pictures. */
  arrangeForMeeting(): void {
    const isWide = matchMedia("(min-width: 1100px)").matches;
    this.#wanted.value = { participants: isWide, chat: isWide };
    this.conversation.value = undefined;
    this.#showMain();
  }

  /** A chat stays open only where it does not cover the call. */
  arrangeForCall(): void {
    if (!matchMedia("(min-width: 1100px)").matches) this.conversation.value = undefined;
    this.#showMain();
  }

  toggle(panel: "participants" | "chat"): void {
    const shown = { participants: this.showsParticipants.peek(), chat: this.showsChat.peek() };
    this.#wanted.value = { ...shown, [panel]: !shown[panel] };
    this.conversation.value = undefined;
  }

  #showMain(): void {
    this.showsSettings.value = false;
    this.tab.value = "meet";
  }
}
