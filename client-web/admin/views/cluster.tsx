import { useSignal } from "@preact/signals";
import type { JSX } from "preact";
import { useId } from "preact/hooks";
import type { ClusterNode, ClusterResponse } from "../../../server/web/contract.ts";
import { text } from "../../state/appearance.ts";
import { Problem } from "../../views/parts/problem.tsx";
import { SearchField } from "../../views/parts/search-field.tsx";
import type { Access } from "../state/access.ts";
import { useListing } from "../state/listing.ts";
import { words } from "../text/index.ts";

const REFRESH_MS = 2000;
const TONES = { serving: "good", draining: "progress", unlinked: "bad", silent: "bad" } as const;
/** The golden angle keeps any number of neighbours apart. */
const HUE_STEP = 137.5;

/** A node's number stands beside its colour wherever that is used. */
function colourOf(index: number): Record<string, number> {
  return { "--hue": (262 + HUE_STEP * index) % 360 };
}

function addressesOf({ addresses }: ClusterNode): string[] {
  const protocols = new Map<string, string[]>();
  for (const { protocol, address, port } of addresses) {
    const end = `${address.includes(":") ? `[${address}]` : address}:${port}`;
    protocols.set(end, [...(protocols.get(end) ?? []), protocol]);
  }
  return [...protocols].map(([end, names]) => `${end} ${names.join(" ")}`);
}

function NodeCard({ node, index, isSelf }: { node: ClusterNode; index: number; isSelf: boolean }): JSX.Element {
  const w = words.value;
  const id = useId();
  const { name, state, version, load, partitions } = node;
  const facts = [
    [w.partitions, partitions.length],
    [w.cpu, `${Math.round(100 * load.cpu)}%`],
    [w.sections.devices, load.bindings],
    [w.subscriptions, load.subscriptions],
    [w.sections.rooms, load.rooms],
    [w.callers, load.participants],
  ] as const;
  return (
    <section class="node-card" aria-labelledby={id}>
      <header>
        <span class="share" style={colourOf(index)}>
          {index + 1}
        </span>
        <h2 id={id}>{name}</h2>
        <span class="pill" data-tone={TONES[state]}>
          {w.nodeStates[state]}
        </span>
      </header>
      <dl>
        {facts.map(([label, value]) => (
          <div key={label}>
            <dt>{label}</dt>
            <dd>{value.toLocaleString()}</dd>
          </div>
        ))}
      </dl>
      <footer class="quiet">
        {addressesOf(node).map((line) => (
          <p key={line} class="mono">
            {line}
          </p>
        ))}
        <small>{[w.version(version), isSelf && w.thisNode].filter(Boolean).join(" · ")}</small>
      </footer>
    </section>
  );
}

function Ownership({ cluster: { nodes, ownerless, place } }: { cluster: ClusterResponse }): JSX.Element {
  const w = words.value;
  const id = useId();
  const pointed = useSignal<number | undefined>(undefined);
  const cells = [
    ...nodes.flatMap(({ name, partitions }, index) => partitions.map((partition) => ({ partition, name, index }))),
    ...ownerless.map((partition) => ({ partition, name: null, index: -1 })),
  ].sort((a, b) => a.partition - b.partition);
  const shown = cells.find(({ partition }) => partition === pointed.value);
  return (
    <section class="ownership" aria-labelledby={id}>
      <header>
        <h2 id={id}>{w.ownership}</h2>
        <p class="quiet">{shown ? w.partitionOwner(shown.partition, shown.name) : w.ownershipHint(cells.length)}</p>
      </header>
      <ol onPointerLeave={() => (pointed.value = undefined)}>
        {cells.map(({ partition, name, index }) => (
          <li
            key={partition}
            class="share"
            style={name === null ? undefined : colourOf(index)}
            data-ownerless={name === null || undefined}
            aria-current={partition === place?.partition || undefined}
            onPointerEnter={() => (pointed.value = partition)}
          >
            <span aria-hidden="true">{name === null ? "–" : index + 1}</span>
            <span class="unseen">{w.partitionOwner(partition, name)}</span>
          </li>
        ))}
      </ol>
    </section>
  );
}

export function ClusterView({ access }: { access: Access }): JSX.Element {
  const w = words.value;
  const listing = useListing<ClusterResponse>(access, "cluster", REFRESH_MS, "address");
  const cluster = listing.answer.value;
  const { nodes = [], ownerless = [], place, self } = cluster ?? {};
  const strangers = nodes.filter(({ sharesRecordings }) => !sharesRecordings).map(({ name }) => name);
  return (
    <main class="list-page">
      <div class="list-head">
        <div class="list-title">
          <h1>{w.sections.cluster}</h1>
          <p class="quiet">{cluster && (self === undefined ? w.alone : w.nodeCount(nodes.length))}</p>
        </div>
        <SearchField
          label={w.findOwner}
          maxLength={256}
          value={listing.search.value}
          find={(name) => listing.find(name)}
        />
      </div>
      {listing.problem.value && <Problem>{listing.problem.value(text.value)}</Problem>}
      {cluster?.current === false && <Problem>{w.notCurrent}</Problem>}
      {ownerless.length > 0 && <Problem>{w.ownerless(ownerless)}</Problem>}
      {strangers.length > 0 && <Problem>{w.unsharedRecordings(strangers)}</Problem>}
      <p class="owner-found" role="status">
        {place && w.addressOwner(place.address, place.partition, place.owner)}
      </p>
      {cluster && self !== undefined && <Ownership cluster={cluster} />}
      <div class="node-cards">
        {nodes.map((node, index) => (
          <NodeCard key={node.name} node={node} index={index} isSelf={node.name === self} />
        ))}
      </div>
    </main>
  );
}
