// What the admin page says beyond what the web client does.
import { computed } from "@preact/signals";
import { language } from "../../state/appearance.ts";
import { english } from "./english.ts";
import { korean } from "./korean.ts";

export const words = computed(() => ({ en: english, ko: korean })[language.value]);
