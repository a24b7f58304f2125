import { destination, pino } from "pino";

export type Log = (level: "debug" | "info" | "warn" | "error", message: string, details?: object) => void;

/** JSON lines on standard error, which leaves standard output to the banner. An error goes under `err`. */
export function openLog(level: string): Log {
  const options = { level, base: undefined, timestamp: pino.stdTimeFunctions.isoTime };
  const logger = pino({ ...options, formatters: { level: (label) => ({ level: label }) } }, destination(2));
  return (severity, message, details = {}) => logger[severity](details, message);
}
