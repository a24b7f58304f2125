import { readFileSync } from "node:fs";
import { expect } from "vitest";
import { FIRST_PAGE, LAST_PAGE, type Page, readPage } from "../../mixer/recording/ogg-page.ts";
import { OPUS } from "./formats.ts";
import { catalogue } from "./handset.ts";

/** Decodes a closed recording, and checks that it is one unbroken stream. */
export function playRecording(path: string): number[] {
  const pages: Page[] = [];
  for (let rest = readFileSync(path); rest.length > 0; rest = rest.subarray(pages.at(-1)!.bytes.length)) {
    pages.push(readPage(rest) ?? expect.unreachable(`Page ${pages.length} is damaged`));
  }
  expect(pages.map(({ sequence }) => sequence)).toEqual([...pages.keys()]);
  expect(pages.map(({ flags }) => flags)).toEqual([FIRST_PAGE, ...Array(pages.length - 2).fill(0), LAST_PAGE]);
  const decoder = catalogue(OPUS)!.decoder();
  const samples: number[] = [];
  for (const { bytes, granule } of pages.slice(2)) {
    let at = 27 + bytes[26]!;
    for (const length of bytes.subarray(27, at)) samples.push(...decoder.decode(bytes.subarray(at, (at += length)))!);
    expect(granule).toBe(3 * samples.length);
  }
  return samples;
}
