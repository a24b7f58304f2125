import { spawnSync } from "node:child_process";
import { copyFileSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";

const ROOT = fileURLToPath(new URL("..", import.meta.url));
const RESTRICTED = "eslint(no-restricted-imports)";

const MAY_IMPORT: Record<string, string[]> = {
  sip: [],
  proxy: ["sip"],
  presence: ["sip"],
  focus: ["sip", "mixer"],
  mixer: [],
  server: ["sip", "proxy", "presence", "focus", "mixer"],
  "client-web": [],
};
const PAIRS = Object.entries(MAY_IMPORT).flatMap(([from, allowed]) =>
  [...Object.keys(MAY_IMPORT), "test", "bench"]
    .filter((to) => to !== from)
    .map((to) => ({ from, to, isAllowed: allowed.includes(to) })),
);

/** The files that break a rule when the project's configuration lints a tree of only these. */
function offenders(rule: string, files: Record<string, string>): string[] {
  const tree = mkdtempSync(join(tmpdir(), "moim-lint-"));
  try {
    copyFileSync(join(ROOT, ".oxlintrc.json"), join(tree, ".oxlintrc.json"));
    for (const [path, source] of Object.entries(files)) {
      mkdirSync(dirname(join(tree, path)), { recursive: true });
      writeFileSync(join(tree, path), source);
    }
    const { stdout } = spawnSync(join(ROOT, "node_modules/.bin/oxlint"), ["--format", "json"], {
      cwd: tree,
      encoding: "utf8",
    });
    const { diagnostics } = JSON.parse(stdout) as { diagnostics: { code: string; filename: string }[] };
    return [...new Set(diagnostics.filter(({ code }) => code === rule).map(({ filename }) => filename))].sort();
  } finally {
    rmSync(tree, { recursive: true });
  }
}

const importing = (path: string) => `import { a } from "${path}";\nexport const b = a;\n`;

test.each([
  ["an import", "", "../", importing],
  ["an import from a subfolder", "a/b/", "../../../", importing],
  ["a re-export", "", "../", (path: string) => `export * from "${path}";\n`],
  ["a dynamic import", "", "../", (path: string) => `export const a = await import("${path}");\n`],
])("%s may reach only the folders that the layout allows", (_, subfolder, up, source) => {
  const cases = PAIRS.map((pair) => ({ ...pair, file: `${pair.from}/${subfolder}uses-${pair.to}.ts` }));
  const files = Object.fromEntries(cases.map(({ file, to }) => [file, source(`${up}${to}/index.ts`)]));
  const forbidden = cases.filter(({ isAllowed }) => !isAllowed).map(({ file }) => file);
  expect(offenders(RESTRICTED, files)).toEqual(forbidden.sort());
});

test("an allowed folder is reached only through its index.ts", () => {
  const files = Object.fromEntries(
    PAIRS.filter(({ isAllowed }) => isAllowed).flatMap(({ from, to }) => [
      [`${from}/${to}-file.ts`, importing(`../${to}/inner.ts`)],
      [`${from}/${to}-subfolder.ts`, importing(`../${to}/inner/index.ts`)],
    ]),
  );
  expect(offenders(RESTRICTED, files)).toEqual(Object.keys(files).sort());
});

test("the web client may use the document readers and the types of the HTTP contract, and nothing more", () => {
  const typeFrom = (path: string) => `import type { A } from "${path}";\nexport type B = A;\n`;
  const allowed = {
    "client-web/contract-types.ts": typeFrom("../server/web/contract.ts"),
    "client-web/documents.ts": importing("../sip/documents/index.ts"),
  };
  const forbidden = {
    "client-web/focus-types.ts": typeFrom("../focus/index.ts"),
    "client-web/server-types.ts": typeFrom("../server/web/api.ts"),
    "presence/types.ts": typeFrom("../focus/index.ts"),
  };
  expect(offenders(RESTRICTED, { ...allowed, ...forbidden })).toEqual(Object.keys(forbidden));
});

test("the document readers may not use Node's modules", () => {
  const files = Object.fromEntries(
    ["sip/documents/a.ts", "sip/xml/a.ts", "sip/a.ts"].map((file) => [file, importing("node:zlib")]),
  );
  expect(offenders("import(no-nodejs-modules)", files)).toEqual(["sip/documents/a.ts", "sip/xml/a.ts"]);
});

test("a cycle is refused, even one of types alone", () => {
  const files = {
    "sip/a.ts": 'import { b } from "./b.ts";\nexport const a = () => b;\n',
    "sip/b.ts": 'import { a } from "./a.ts";\nexport const b = () => a;\n',
    "sip/c.ts": 'import type { D } from "./d.ts";\nexport type C = D[];\n',
    "sip/d.ts": 'import type { C } from "./c.ts";\nexport type D = C[];\n',
    "sip/e.ts": importing("./a.ts"),
  };
  expect(offenders("import(no-cycle)", files)).toEqual(["sip/a.ts", "sip/b.ts", "sip/c.ts", "sip/d.ts"]);
});
