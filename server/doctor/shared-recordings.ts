import type { Settings } from "../config/index.ts";
import { folderForRecordings } from "../recording-folder.ts";
import { SHARE_THE_FOLDER, strangersTo } from "../recording-marks.ts";
import { ok, warning, type Verdict } from "./verdict.ts";

export async function* checkSharedRecordings(settings: Settings): AsyncGenerator<Verdict> {
  if (settings.nats === undefined || settings.database === undefined) return;
  const { clusterStatus } = await import("../cluster/leases/status.ts");
  // A database that is out of reach is another check's to report.
  const status = await clusterStatus(settings.database).catch(() => undefined);
  const nodes = status?.nodes.filter(({ state }) => state !== "silent").map(({ name }) => name) ?? [];
  if (nodes.length === 0) return;
  const folder = folderForRecordings(settings);
  const strangers = await strangersTo(folder, nodes);
  yield strangers.length === 0
    ? ok(`Every running node keeps its recordings in ${folder}.`)
    : warning(
        `${folder} is not shared with ${strangers.join(", ")}, whose recordings cannot be had here.`,
        SHARE_THE_FOLDER,
      );
}
