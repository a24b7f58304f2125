import { Temporal } from "temporal-polyfill";

/** Converts between instants and one place's wall clock, both in seconds. */
export class Zone {
  static readonly utc = new Zone("UTC");
  readonly id: string;

  private constructor(id: string) {
    this.id = id;
  }

  static ofServer(): Zone {
    return Zone.named(Temporal.Now.timeZoneId()) ?? Zone.utc;
  }

  /** By its name in the IANA database. A leading slash marks a name as global (RFC 2445 §4.2.19). */
  static named(tzid: string): Zone | undefined {
    if (!/^\/?[a-z][\w+/-]*$/i.test(tzid)) return undefined;
    try {
      return new Zone(new Temporal.ZonedDateTime(0n, tzid.replace(/^\//, "")).timeZoneId);
    } catch {
      return undefined;
    }
  }

  offsetAt(instant: number): number {
    return Temporal.Instant.fromEpochMilliseconds(instant * 1000).toZonedDateTimeISO(this.id).offsetNanoseconds / 1e9;
  }

  /** A reading that comes twice means the first, and one that is skipped has the earlier offset (RFC 5545 §3.3.5). */
  instantOf(wall: number): number {
    const reading = Temporal.Instant.fromEpochMilliseconds(wall * 1000)
      .toZonedDateTimeISO("UTC")
      .toPlainDateTime();
    return reading.toZonedDateTime(this.id, { disambiguation: "compatible" }).epochMilliseconds / 1000;
  }
}
