import { availableParallelism } from "node:os";
import { dirname, join, relative, resolve } from "node:path";
import { defineConfig, type Plugin } from "vitest/config";

const BROWSER_TESTS = ["test/e2e/{web,webrtc,admin}-*.test.ts", "test/e2e/{anchoring,whole-story}.test.ts"];
// Chromium takes a wait for the CPU for a queue in the network, and lowers its bitrates.
const NETWORK_TESTS = ["test/e2e/webrtc-network.test.ts"];
// Softphones and browsers play and record in real time, so their files run one after another.
const REAL_TIME = { testTimeout: 90_000, hookTimeout: 60_000, fileParallelism: false };

const DIST = join(import.meta.dirname, "dist");
const SOURCE = /^((?:sip|proxy|presence|focus|mixer|server)\/.*)\.ts$/;

/** Gives a test the built file in place of the source that it imports. Node loads and runs that faster than Vite. */
const built: Plugin = {
  name: "built",
  enforce: "pre",
  resolveId(id, importer) {
    if (importer === undefined || !id.startsWith(".")) return undefined;
    const source = SOURCE.exec(relative(import.meta.dirname, resolve(dirname(importer), id)));
    return source === null ? undefined : join(DIST, `${source[1]}.js`);
  },
};

export default defineConfig({
  plugins: process.env.MOIM_TEST_BUILT === undefined ? [] : [built],
  test: {
    server: { deps: { external: [/\/dist\//] } },
    // No test mocks a module, and loading the server again for each file would take longer than the tests.
    isolate: false,
    unstubEnvs: true,
    testTimeout: 30_000,
    hookTimeout: 30_000,
    projects: [
      {
        extends: true,
        test: {
          name: "unit",
          include: ["test/**/*.test.ts"],
          exclude: ["test/e2e/**", "test/conformance/**", "test/cluster/**"],
          maxWorkers: Math.max(2, availableParallelism() - 1),
        },
      },
      {
        extends: true,
        test: {
          name: "e2e",
          include: ["test/e2e/**/*.test.ts"],
          exclude: BROWSER_TESTS,
          ...REAL_TIME,
          sequence: { groupOrder: 1 },
        },
      },
      {
        extends: true,
        test: {
          name: "browser",
          include: BROWSER_TESTS,
          exclude: NETWORK_TESTS,
          ...REAL_TIME,
          sequence: { groupOrder: 2 },
        },
      },
      {
        extends: true,
        test: { name: "cluster", include: ["test/cluster/**/*.test.ts"], ...REAL_TIME, sequence: { groupOrder: 4 } },
      },
      {
        extends: true,
        test: { name: "network", include: NETWORK_TESTS, ...REAL_TIME, sequence: { groupOrder: 5 } },
      },
      {
        extends: true,
        test: {
          name: "conformance",
          include: ["test/conformance/**/*.test.ts"],
          sequence: { groupOrder: 3 },
        },
      },
    ],
  },
});
