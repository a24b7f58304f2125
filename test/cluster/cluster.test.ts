// One file, so that every scenario has the same three nodes.
import { afterAll, beforeAll, beforeEach, describe, expect } from "vitest";
import { needsCluster } from "../support/cluster/index.ts";
import { acrossNodes } from "./across.ts";
import { throughFaults } from "./faults.ts";
import { Scene } from "./scene.ts";

const LOG_SHOWN = 4000;

describe.runIf(needsCluster())("three nodes", () => {
  let scene: Scene;
  beforeAll(async () => {
    scene = await Scene.open();
  });
  afterAll(() => scene?.close());

  beforeEach(async ({ onTestFailed }) => {
    const marks = scene.nodes.map(({ output }) => output.length);
    const logs = () => scene.nodes.map(({ name, output }, index) => `${name}:\n${output.slice(marks[index])}`);
    onTestFailed(() => logs().forEach((log) => console.error(log.slice(0, LOG_SHOWN))));
    await scene.mend();
    return () => expect(logs().join("\n")).not.toMatch(/"level":"fatal"|"type":"(Type|Range|Reference)Error"/);
  });

  describe("as one server", () => acrossNodes(() => scene));
  describe("through faults", () => throughFaults(() => scene));
});
