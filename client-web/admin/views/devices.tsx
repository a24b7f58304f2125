import { useSignal } from "@preact/signals";
import { Smartphone } from "lucide-preact";
import type { JSX } from "preact";
import type {
  AdminContact,
  AdminDevicesResponse,
  ContactOrderRequest,
  UserContacts,
} from "../../../server/web/contract.ts";
import { Switch } from "../../views/parts/switch.tsx";
import type { Access } from "../state/access.ts";
import { useListing } from "../state/listing.ts";
import { words } from "../text/index.ts";
import { Field, FormSheet, type Typed } from "./form-sheet.tsx";
import { ListPage, Table, TraceLink, Who } from "./list-page.tsx";

type Action = ContactOrderRequest["action"];

interface Chosen {
  readonly user: UserContacts;
  readonly contact: AdminContact;
}

const REFRESH_MS = 5000;
const TONES = { active: "good", probation: "wary", rejected: "bad" };
const SECONDS: Partial<Record<Action, string>> = { shorten: "60", probation: "600" };
const ACTIONS: Record<AdminContact["state"], readonly [Action, ...Action[]]> = {
  active: ["deactivate", "shorten", "probation", "reject"],
  probation: ["allow", "probation", "reject"],
  rejected: ["allow", "probation"],
};

function timeLeft(contact: AdminContact): string | undefined {
  if (contact.state === "rejected") return undefined;
  const seconds = contact.state === "active" ? contact.expires : contact.retryAfter;
  const minutes = seconds < 120 ? 0 : Math.round(seconds / 60);
  return words.value.duration(Math.floor(minutes / 60), minutes % 60, seconds);
}

export function DeviceList({ access }: { access: Access }): JSX.Element {
  const w = words.value;
  const listing = useListing<AdminDevicesResponse>(access, "devices", REFRESH_MS);
  const chosen = useSignal<Chosen | undefined>(undefined);

  const rowsOf = (user: UserContacts): JSX.Element[] =>
    user.contacts.map((contact, index) => (
      <tr key={`${user.name} ${index}`}>
        <td>
          <Who user={user.name} name={user.displayName} detail={user.displayName && user.name} />
        </td>
        <td class="wide">
          <bdi class="mono">{contact.uri}</bdi>
          {contact.state === "active" && (
            <span class="person-detail">
              {[contact.source, contact.q !== 1 && `q=${contact.q}`, contact.codecs?.join(", ")]
                .filter(Boolean)
                .join(" · ")}
            </span>
          )}
        </td>
        <td>
          <span class="pill" data-tone={TONES[contact.state]}>
            {w.contactStates[contact.state]}
          </span>
        </td>
        <td data-label={w.timeLeft}>{timeLeft(contact)}</td>
        <td>
          <TraceLink name={user.name} user={user.name} />
          <button
            class="button small"
            aria-label={w.manageNamed(contact.uri)}
            onClick={() => (chosen.value = { user, contact })}
          >
            {w.manage}
          </button>
        </td>
      </tr>
    ));

  return (
    <ListPage
      title={w.sections.devices}
      listing={listing}
      counted={w.withDevices}
      searchLabel={w.findDevice}
      empty={[Smartphone, w.noDevices, w.noDevicesHint]}
      rows={({ users }) => (
        <Table kind="devices" headings={[w.user, w.contact, w.state, w.timeLeft]}>
          {users.flatMap(rowsOf)}
        </Table>
      )}
    >
      {chosen.value && (
        <OrderSheet
          access={access}
          {...chosen.value}
          done={() => void listing.refresh()}
          close={() => (chosen.value = undefined)}
        />
      )}
    </ListPage>
  );
}

function OrderSheet({
  access,
  user,
  contact,
  ...ends
}: Chosen & { access: Access; done: () => void; close: () => void }): JSX.Element {
  const w = words.value;
  const action = useSignal(ACTIONS[contact.state][0]);
  const isForAll = useSignal(false);
  const isActive = contact.state === "active";
  // Without a URI, allow is for every barred contact and the rest are for every registered one.
  const alike = user.contacts.filter(({ state }) => (state === "active") === isActive).length;
  const mayBeForAll = alike > 1 && (isActive || action.value === "allow");
  const order = (typed: Typed): ContactOrderRequest => ({
    action: action.value,
    uri: mayBeForAll && isForAll.value ? undefined : contact.uri,
    seconds: action.value in SECONDS ? Number(typed("seconds")) : undefined,
  });
  return (
    <FormSheet
      title={w.manageDevice(user.name)}
      action={w.orders[action.value]}
      isGrave={action.value === "reject"}
      send={(typed) => access.request("POST", `users/${encodeURIComponent(user.name)}/contacts`, order(typed))}
      {...ends}
    >
      <bdi class="mono">{contact.uri}</bdi>
      <div class="orders" role="radiogroup" aria-label={w.actions}>
        {ACTIONS[contact.state].map((name) => (
          <label key={name}>
            <input type="radio" name="order" checked={name === action.value} onChange={() => (action.value = name)} />
            <strong>{w.orders[name]}</strong>
            <small>{w.orderHints[name]}</small>
          </label>
        ))}
      </div>
      {action.value in SECONDS && (
        <Field
          key={action.value}
          label={w.seconds}
          name="seconds"
          digits={8}
          defaultValue={SECONDS[action.value]}
          required
        />
      )}
      {mayBeForAll && <Switch label={w.forAll(alike)} isOn={isForAll.value} set={(isOn) => (isForAll.value = isOn)} />}
    </FormSheet>
  );
}
