import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

const BROWSER_TESTS = ["test/e2e/{web,webrtc,admin}-*.test.ts", "test/e2e/{anchoring,whole-story}.test.ts"];
// Softphones and browsers play and record in real time, so their files run one after another.
const REAL_TIME = { testTimeout: 90_000, hookTimeout: 60_000, fileParallelism: false };

export default defineConfig({
  test: {
    testTimeout: 30_000,
    hookTimeout: 30_000,
    projects: [
      {
        extends: true,
        test: {
          name: "unit",
          include: ["test/**/*.test.ts"],
          exclude: ["test/e2e/**", "test/conformance/**", "test/cluster/**"],
          // No test mocks a module, and loading the server again for each file would take longer than the tests.
          isolate: false,
          unstubEnvs: true,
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
        test: { name: "browser", include: BROWSER_TESTS, ...REAL_TIME, sequence: { groupOrder: 2 } },
      },
      {
        extends: true,
        test: { name: "cluster", include: ["test/cluster/**/*.test.ts"], ...REAL_TIME, sequence: { groupOrder: 4 } },
      },
      {
        extends: true,
        test: {
          name: "conformance",
          include: ["test/conformance/**/*.test.ts"],
          isolate: false,
          unstubEnvs: true,
          sequence: { groupOrder: 3 },
        },
      },
    ],
  },
});
