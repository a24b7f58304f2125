import { spawnSync } from "node:child_process";
import { mkdir, symlink, writeFile } from "node:fs/promises";
import { basename, join } from "node:path";
import { freePort } from "../../test/support/free-port.ts";
import { pathOf } from "../../test/support/programs.ts";
import type { Teardown } from "../teardown.ts";
import { findLibrary, hasProgram, scratchFolder } from "./installation.ts";
import { launch } from "./program.ts";

const PLUGINS = ["audiobridge", "videoroom"] as const;

type Plugin = (typeof PLUGINS)[number];

/** Janus loads everything in a folder, so it is given folders that hold only these. */
function librariesFor(plugin: Plugin): Record<string, string> {
  return { plugins: `janus/plugins/libjanus_${plugin}.so`, transports: "janus/transports/libjanus_http.so" };
}

export interface JanusServer {
  readonly pid: number;
  /** Of its HTTP API. */
  readonly url: string;
}

export function missingForJanus(): string[] {
  const libraries = PLUGINS.flatMap((plugin) => Object.values(librariesFor(plugin)));
  return hasProgram("janus") && libraries.every((path) => findLibrary(path)) ? [] : ["janus"];
}

export function janusVersion(): string | undefined {
  return /version: \d+ \((.+)\)/.exec(spawnSync(pathOf("janus"), ["--help"], { encoding: "utf8" }).stdout)?.[1];
}

export async function startJanus(plugin: Plugin, teardown: Teardown): Promise<JanusServer> {
  const folder = await scratchFolder("janus", teardown);
  const port = await freePort();
  for (const [kind, path] of Object.entries(librariesFor(plugin))) {
    await mkdir(join(folder, kind));
    await symlink(findLibrary(path) ?? path, join(folder, kind, basename(path)));
  }
  await mkdir(join(folder, "none"));
  const configs = {
    janus: `plugins_folder="${folder}/plugins"; transports_folder="${folder}/transports";
      events_folder="${folder}/none"; loggers_folder="${folder}/none"; interface="127.0.0.1"; session_timeout=0`,
    "janus.transport.http": `http=true; port=${port}; ip="127.0.0.1"; base_path="/janus"`,
    "janus.plugin.audiobridge": `rtp_port_range="10000-19999"; local_ip="127.0.0.1"`,
    "janus.plugin.videoroom": "",
  };
  for (const [name, settings] of Object.entries(configs)) {
    await writeFile(join(folder, `${name}.jcfg`), `general: { ${settings} }\n`);
  }
  const url = `http://127.0.0.1:${port}/janus`;
  const probe = async (): Promise<unknown> =>
    (await fetch(`${url}/info`, { signal: AbortSignal.timeout(1000) })).json();
  return { pid: await launch("janus", ["-F", folder, "-o"], probe, teardown), url };
}
