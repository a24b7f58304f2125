import { describe, expect, onTestFinished, test } from "vitest";
import { partitionOf } from "../../server/cluster/partition.ts";
import { Chromium, needsBrowser, PATIENTLY, WebClient } from "../support/browser/index.ts";
import { answerLobby, chooseOption } from "../support/browser/moderation.ts";
import { Cluster, needsCluster } from "../support/cluster/index.ts";
import { TONES } from "../support/phones/tones.ts";
import { Balancer } from "./balancer.ts";

const calls = ({ sip }: WebClient) => new Set(sip.join("\n").match(/^Moim-Endpoint: .*/gm)).size;

describe.runIf(needsCluster() && needsBrowser())("browsers behind a load balancer", () => {
  test("keep their meeting, a guest too, while its node drains and then the next one dies", async () => {
    const launching = Chromium.launch({ tone: TONES[0], camera: false });
    onTestFinished(async () => (await launching).close());
    const cluster = await Cluster.start({ nodes: 3, users: ["ann"] });
    onTestFinished(() => cluster.close());
    const browser = await launching;
    const balancer = await Balancer.open(cluster.nodes);
    onTestFinished(() => balancer.close());

    const ann = await WebClient.open(await browser.profile(), balancer.url);
    await ann.signIn("ann");
    const room = await ann.startConference();
    const owner = async () => (await cluster.owners())[partitionOf(room)]!;
    const first = await owner();
    // One of the two has their connection at the room's node.
    balancer.nodes = first === cluster.nodes[0] ? cluster.nodes.toReversed() : [first, ...cluster.nodes];
    await chooseOption(ann, "Guest links");
    await ann.button("Make a link").click();
    const guest = await WebClient.open(await browser.profile(), await ann.field("New link").inputValue());
    await ann.page.keyboard.press("Escape");
    await guest.field("Your name").fill("Gil");
    await guest.button("Ask to join").click();
    await answerLobby(ann, "Admit");
    await guest.joined();
    const tabs = [ann, guest];

    for (const end of ["stop", "kill"] as const) {
      const before = tabs.map(calls);
      await (await owner())[end]();
      await expect.poll(() => tabs.every((tab, at) => calls(tab) > before[at]!), PATIENTLY).toBe(true);
      await Promise.all(tabs.map((tab) => tab.joined().then(() => tab.hears(TONES[0]))));
      await Promise.all(tabs.map((tab) => tab.seesParticipants("ann", "Gil")));
    }
    await ann.say("Still here");
    await guest.shows("Still here");
    expect([...ann.faults, ...guest.faults]).toEqual([]);
  });
});
