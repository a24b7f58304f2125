import { useSignal } from "@preact/signals";
import { Check, LoaderCircle, X } from "lucide-preact";
import type { ComponentChildren, JSX } from "preact";
import { useEffect } from "preact/hooks";
import { ABILITIES, type Capabilities } from "../../signalling/capabilities.ts";
import { text } from "../../state/appearance.ts";
import type { Client } from "../../state/client.ts";
import type { Phrase } from "../../text/index.ts";
import { Problem } from "../parts/problem.tsx";

function Fact({ name, isSo, children }: { name: string; isSo?: boolean; children: ComponentChildren }): JSX.Element {
  return (
    <div>
      <dt>{name}</dt>
      <dd data-so={isSo}>{children}</dd>
    </div>
  );
}

function Facts({ abilities, traits, codecs, software }: Capabilities): JSX.Element {
  const t = text.value.calls;
  return (
    <>
      <dl class="facts">
        {ABILITIES.map((ability) => {
          const isSo = abilities[ability];
          return (
            <Fact key={ability} name={t.abilities[ability]} isSo={isSo}>
              {isSo !== undefined && (isSo ? <Check /> : <X />)}
              {isSo === undefined ? t.unstated : isSo ? t.yes : t.no}
            </Fact>
          );
        })}
        {traits.length > 0 && <Fact name={t.kind}>{traits.map((trait) => t.traits[trait]).join(", ")}</Fact>}
        {codecs.length > 0 && <Fact name={t.codecs}>{codecs.join(", ")}</Fact>}
        {software && <Fact name={t.software}>{software}</Fact>}
      </dl>
      <p class="quiet">{t.capabilitiesHint}</p>
    </>
  );
}

export function CapabilitiesView({ client, user }: { client: Client; user: string }): JSX.Element {
  const t = text.value;
  const answer = useSignal<Capabilities | Phrase | undefined>(undefined);
  async function ask(): Promise<void> {
    answer.value = undefined;
    answer.value = await client.phone.capabilitiesOf(user);
  }
  useEffect(() => void ask(), [user]);
  const known = answer.value;
  return (
    <div class="sheet-body" aria-live="polite">
      {known === undefined ? (
        <p class="device quiet">
          <LoaderCircle class="spinner" />
          {t.calls.asking}
        </p>
      ) : typeof known === "function" ? (
        <Problem remedies={[{ label: t.tryAgain, run: () => void ask() }]}>{known(t)}</Problem>
      ) : (
        <Facts {...known} />
      )}
    </div>
  );
}
