import type { Variable } from "./switch.ts";
import { quoted, type Tag } from "./tag.ts";

const PRIORITIES = ["non-urgent", "normal", "urgent", "emergency"];

/** An unknown priority ranks as normal, though it does not equal it (§4.5). */
function rankOf(priority: string): number {
  return PRIORITIES.indexOf(PRIORITIES.includes(priority) ? priority : "normal");
}

export function priorityVariable(tag: Tag): Variable<string> {
  tag.allow();
  return {
    name: "the priority",
    output: "priority",
    of: ({ request }) => request.headers.get("priority")?.trim().toLowerCase() || "normal",
    show: quoted,
    condition: (output) => {
      output.allow("less", "greater", "equal");
      const [operator, argument] = output.exactlyOne("less", "greater", "equal");
      if (operator === "equal") {
        const wanted = argument.trim().toLowerCase();
        return { label: `equal to ${quoted(wanted)}`, holds: (priority) => priority === wanted };
      }
      const bound = output.keyword(operator, PRIORITIES);
      return {
        label: `${operator} than ${quoted(bound)}`,
        holds: (priority) =>
          operator === "less" ? rankOf(priority) < rankOf(bound) : rankOf(priority) > rankOf(bound),
      };
    },
  };
}
