export interface RoomSummary {
  readonly name: string;
  readonly hasPin: boolean;
  readonly relay: boolean;
  /** How many calls are in it now. */
  readonly participants: number;
}

export interface RoomsResponse {
  readonly rooms: readonly RoomSummary[];
}
