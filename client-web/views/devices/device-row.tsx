import { AppWindow, Forward, Phone, Trash2 } from "lucide-preact";
import type { JSX } from "preact";
import { useLayoutEffect, useState } from "preact/hooks";
import { text } from "../../state/appearance.ts";
import type { OwnDevice } from "../../state/devices-list.ts";
import type { Devices } from "../../state/devices.ts";
import { IconButton } from "../parts/icon-button.tsx";
import { Select } from "../parts/select.tsx";

const ICONS = { thisTab: AppWindow, browser: AppWindow, phone: Phone, address: Forward };
const LEVELS = new Map<number, "high" | "medium" | "low">([
  [1, "high"],
  [0.5, "medium"],
  [0.1, "low"],
]);

interface Props {
  readonly devices: Devices;
  readonly device: OwnDevice;
  /** Takes the focus from a button that is about to go. */
  readonly leave: () => void;
}

function Priority({ devices, device, label }: Omit<Props, "leave"> & { label: string }): JSX.Element {
  const t = text.value.myDevices;
  // The choice shows until the server tells of it, or refuses it.
  const [chosen, setChosen] = useState<number | undefined>(undefined);
  useLayoutEffect(() => setChosen((q) => (q === device.q ? undefined : q)), [device.q, chosen]);
  async function choose(q: number): Promise<void> {
    setChosen(q);
    if (!(await devices.prioritise(device, q))) setChosen(undefined);
  }
  function nameOf(q: number): string {
    const level = LEVELS.get(q);
    return level === undefined ? t.ownPriority(q) : t.priorities[level];
  }
  return (
    <Select
      isLabelHidden
      label={label}
      options={[...new Set([...LEVELS.keys(), device.q])].sort((a, b) => b - a).map(String)}
      nameOf={(q) => nameOf(Number(q))}
      value={String(chosen ?? device.q)}
      choose={(q) => void choose(Number(q))}
    />
  );
}

export function DeviceRow({ devices, device, leave }: Props): JSX.Element {
  const t = text.value.myDevices;
  const [isAsking, setAsking] = useState(false);
  const { kind, description, address, transport, turn } = device;
  const Icon = ICONS[kind];
  const name = description ?? t.kinds[kind];
  // A browser's Contact is a made-up name.
  const place = kind === "phone" || kind === "address" ? [address, transport].filter(Boolean).join(" · ") : undefined;
  const fullName = place === undefined ? name : `${name} ${address}`;
  function answer(isSure: boolean): void {
    leave();
    setAsking(false);
    if (isSure) void devices.remove(device);
  }
  return (
    <li class="own-device">
      <Icon />
      <div class="person-text">
        <bdi class="person-name">{name}</bdi>
        {place && (
          <span class="person-detail" title={place}>
            {place}
          </span>
        )}
        <span class="turn" data-first={turn === 1}>
          {t.turn(turn)}
        </span>
      </div>
      <Priority devices={devices} device={device} label={t.priorityOf(fullName)} />
      {kind !== "thisTab" && (
        <IconButton icon={Trash2} label={t.removeDevice(fullName)} onClick={() => setAsking(!isAsking)} />
      )}
      {isAsking && (
        <div class="removal">
          <p role="alert">{t.removalWarning}</p>
          <button class="button small" onClick={() => answer(false)}>
            {t.keep}
          </button>
          <button class="button small leave" onClick={() => answer(true)}>
            {t.remove}
          </button>
        </div>
      )}
    </li>
  );
}
