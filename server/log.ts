import { pino } from "pino";
import { lossy, type LogOutput } from "./log-output.ts";
import { printable } from "./printable.ts";
import { redact, redactText } from "./redaction.ts";

export type Log = (level: "debug" | "info" | "warn" | "error", message: string, details?: object) => void;

/** The process's own log, which can also tell of its end. */
export type ProcessLog = (level: Parameters<Log>[0] | "fatal", message: string, details?: object) => void;

/**
 * JSON lines on standard error, which leaves standard output to the banner. An error goes under `err`.
 * Secrets are taken out of every line.
 */
export function openLog(level: string, given?: LogOutput): ProcessLog {
  const output = given ?? lossy(process.stderr, (lines) => log("warn", "Log lines were lost, unread", { lines }));
  const options = { level, base: undefined, timestamp: pino.stdTimeFunctions.isoTime };
  const formatters = { level: (label: string): object => ({ level: label }) };
  const logger = pino(
    { ...options, formatters, serializers: { err: (plain: unknown) => plain } },
    { write: (line) => output.write(`${printable(line.trimEnd())}\n`) },
  );
  const log: ProcessLog = (severity, message, details = {}) => {
    if (logger.isLevelEnabled(severity)) logger[severity](redact(details), redactText(message));
  };
  return log;
}
