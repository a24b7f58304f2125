// What flags and variables say, before it is checked.
import { closest, distance } from "fastest-levenshtein";
import { definitions, type SettingName } from "./table.ts";

export interface Statement {
  readonly value: unknown;
  /** Where it was said, in the words the user would look for. */
  readonly origin: string;
}

export type Source = Map<SettingName, Statement>;

export type Flags = Readonly<Partial<Record<SettingName | "config", string>>>;

export type Environment = Readonly<Record<string, string | undefined>>;

export const CONFIG_VARIABLE = "MOIM_CONFIG";

export function fromFlags(flags: Flags): Source {
  const source: Source = new Map();
  for (const { name, key } of definitions) {
    if (flags[name] !== undefined) source.set(name, { value: flags[name], origin: `--${key}` });
  }
  return source;
}

export function fromEnvironment(environment: Environment): Source {
  refuseMistypedVariables(environment);
  const source: Source = new Map();
  for (const { name, variable } of definitions) {
    // Compose files and service units pass an unset variable on as an empty one.
    if (environment[variable]) source.set(name, { value: environment[variable], origin: variable });
  }
  return source;
}

/** Only near misses are refused: Kubernetes gives a service called moim variables such as MOIM_SERVICE_HOST. */
function refuseMistypedVariables(environment: Environment): void {
  const known = [CONFIG_VARIABLE, ...definitions.map(({ variable }) => variable)];
  for (const variable of Object.keys(environment)) {
    if (!variable.startsWith("MOIM_") || known.includes(variable) || variable === "MOIM_PORT") continue;
    const meant = closest(variable, known);
    if (distance(variable, meant) <= 2) throw new Error(`${variable} is not a setting. Did you mean ${meant}?`);
  }
}
