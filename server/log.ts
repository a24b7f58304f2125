import { destination, pino, type DestinationStream } from "pino";
import { redact, redactText } from "./redaction.ts";

export type Log = (level: "debug" | "info" | "warn" | "error", message: string, details?: object) => void;

/**
 * JSON lines on standard error, which leaves standard output to the banner. An error goes under `err`.
 * Secrets are taken out of every line.
 */
export function openLog(level: string, output: DestinationStream = destination(2)): Log {
  const options = { level, base: undefined, timestamp: pino.stdTimeFunctions.isoTime };
  const formatters = { level: (label: string): object => ({ level: label }) };
  const logger = pino({ ...options, formatters, serializers: { err: (plain: unknown) => plain } }, output);
  return (severity, message, details = {}) => {
    if (logger.isLevelEnabled(severity)) logger[severity](redact(details), redactText(message));
  };
}
