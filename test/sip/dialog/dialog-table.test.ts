import fc from "fast-check";
import { expect, test } from "vitest";
import { DialogTable } from "../../../sip/dialog/dialog-table.ts";
import { dialogId, type DialogState } from "../../../sip/dialog/state.ts";

const IDS = ["a", "b"].flatMap((callId) =>
  ["l", "m"].flatMap((localTag) => ["r", ""].map((remoteTag) => [callId, localTag, remoteTag] as const)),
);

test("dialogs that share our tag are found as they would be by their whole id", () => {
  const step = fc.tuple(fc.constantFrom("add", "delete"), fc.nat(2 * IDS.length - 1));
  for (const steps of fc.sample(fc.array(step, { minLength: 30 }), { seed: 1, numRuns: 50 })) {
    const dialogs = [...IDS, ...IDS].map(([callId, localTag, remoteTag]) => ({
      id: dialogId(callId, localTag, remoteTag),
      state: { callId, localTag, remoteTag } as DialogState,
    }));
    const table = new DialogTable<(typeof dialogs)[number]>();
    const model = new Map<string, unknown>();
    for (const [change, at] of steps) {
      const dialog = dialogs[at]!;
      table[change](dialog);
      if (change === "add") model.set(dialog.id, dialog);
      else if (model.get(dialog.id) === dialog) model.delete(dialog.id);
      expect(IDS.filter((id) => table.get(...id) !== model.get(dialogId(...id)))).toEqual([]);
      expect([table.size, [...table.values()].length]).toEqual([model.size, model.size]);
    }
  }
});
