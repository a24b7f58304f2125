// Each figure's ratio to its peer, against its target, as SVG. The scale is logarithmic, so half and double look alike.
import { meets, ratioOf, type Result } from "./results.ts";

const WIDTH = 880;
const [LEFT, RIGHT, TOP, BOTTOM] = [400, 760, 64, 36];
const ROW_HEIGHT = 30;
const BAR_HEIGHT = 14;

/** It paints its own ground, since a page's theme need not be the one that the browser reports. */
const STYLE = `
  text { font: 13px system-ui, sans-serif; fill: #1f2328; dominant-baseline: central }
  .title { font-size: 15px; font-weight: 600 }
  .quiet { fill: #59636e }
  .ground { fill: #fff }
  .grid { stroke: #e1e5ea }
  .level { stroke: #59636e }
  .target { stroke: #1f2328; stroke-width: 2.5 }
  .met { fill: #2a78d6 }
  .missed { fill: #d9661f }
  .untargeted { fill: #8c959f }
  @media (prefers-color-scheme: dark) {
    text { fill: #f0f6fc }
    .quiet { fill: #9198a1 }
    .ground { fill: #0d1117 }
    .grid { stroke: #262c36 }
    .level { stroke: #9198a1 }
    .target { stroke: #f0f6fc }
  }`;

interface Bar {
  readonly label: string;
  readonly ratio: number;
  readonly target: number | undefined;
  readonly verdict: "met" | "missed" | undefined;
}

function barOf(result: Result): Bar[] {
  const { work, per, unit, target, quick } = result;
  const ratio = ratioOf(result);
  if (ratio === undefined || !(ratio > 0 && ratio < Infinity)) return [];
  const label = `${work}${unit === "B" && per !== undefined ? ` per ${per}` : ""}${quick ? " (quick)" : ""}`;
  if (target === undefined || !("ratio" in target)) return [{ label, ratio, target: undefined, verdict: undefined }];
  return [{ label, ratio, target: target.ratio, verdict: meets(result, target) === true ? "met" : "missed" }];
}

function text(x: number, y: number, anchor: "start" | "middle" | "end", words: string, style = ""): string {
  const escaped = words.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);
  return `<text x="${x}" y="${y}" text-anchor="${anchor}" class="${style}">${escaped}</text>`;
}

function upright(x: number, from: number, to: number, style: string): string {
  return `<path d="M${x} ${from}V${to}" class="${style}"/>`;
}

export function chart(results: readonly Result[]): string {
  const bars = results.flatMap(barOf);
  const powers = bars.flatMap(({ ratio, target }) => [ratio, target ?? 1]).map(Math.log2);
  const [least, most] = [Math.floor(Math.min(-1, ...powers)), Math.ceil(Math.max(1, ...powers))];
  const xOf = (ratio: number): number =>
    Math.round(LEFT + ((RIGHT - LEFT) * (Math.log2(ratio) - least)) / (most - least));
  const floor = TOP + bars.length * ROW_HEIGHT;

  const grid = Array.from({ length: most - least + 1 }, (_, at) => 2 ** (least + at)).flatMap((ratio) => [
    upright(xOf(ratio), TOP, floor, ratio === 1 ? "level" : "grid"),
    text(xOf(ratio), floor + 16, "middle", ratio < 1 ? `1/${1 / ratio}` : `${ratio}×`, "quiet"),
  ]);
  const rows = bars.flatMap(({ label, ratio, target, verdict }, at) => {
    const y = TOP + (at + 0.5) * ROW_HEIGHT;
    const [x, width] = [Math.min(xOf(1), xOf(ratio)), Math.max(2, Math.abs(xOf(ratio) - xOf(1)))];
    return [
      text(LEFT - 16, y, "end", label),
      `<rect x="${x}" y="${y - BAR_HEIGHT / 2}" width="${width}" height="${BAR_HEIGHT}" class="${verdict ?? "untargeted"}"/>`,
      ...(target === undefined ? [] : [upright(xOf(target), y - 11, y + 11, "target")]),
      text(RIGHT + 54, y, "end", `${ratio.toFixed(2)}×`),
      ...(verdict === undefined ? [] : [text(RIGHT + 62, y, "start", verdict, "quiet")]),
    ];
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${floor + BOTTOM}" viewBox="0 0 ${WIDTH} ${floor + BOTTOM}" role="img">`,
    "<title>Moim's cost as a multiple of its peer's</title>",
    `<style>${STYLE}\n</style>`,
    `<rect width="100%" height="100%" rx="8" class="ground"/>`,
    text(16, 22, "start", "Moim's cost as a multiple of Kamailio's or Janus's", "title"),
    text(16, 43, "start", "Left of 1× Moim is cheaper. An upright mark is the target.", "quiet"),
    ...grid,
    ...rows,
    "</svg>\n",
  ].join("\n");
}
