/** The sizes of the main tables. */
export interface Census {
  readonly bindings: number;
  readonly publications: number;
  readonly subscriptions: number;
  /** Those that end here: of subscriptions, and of calls with rooms. */
  readonly dialogs: number;
  readonly transactions: number;
  /** Answered calls that go through the proxy. */
  readonly proxiedCalls: number;
  /** Calls between two parties whose media goes through this server, ringing ones included. */
  readonly anchoredCalls: number;
  /** Those in use: with a call, or with a meeting that waits for someone who was cut off. */
  readonly rooms: number;
  /** Calls with rooms, whether ringing, waiting or in. */
  readonly participants: number;
  /** Under way. */
  readonly recordings: number;
}

export function sumOf(all: readonly Census[]): Census {
  const sum = (table: keyof Census): number => all.reduce((total, census) => total + census[table], 0);
  return {
    bindings: sum("bindings"),
    publications: sum("publications"),
    subscriptions: sum("subscriptions"),
    dialogs: sum("dialogs"),
    transactions: sum("transactions"),
    proxiedCalls: sum("proxiedCalls"),
    anchoredCalls: sum("anchoredCalls"),
    rooms: sum("rooms"),
    participants: sum("participants"),
    recordings: sum("recordings"),
  };
}
