import { join } from "node:path";
import { defineConfig } from "vite";

export default defineConfig({
  logLevel: "warn",
  build: {
    outDir: "../dist/client-web",
    emptyOutDir: true,
    rolldownOptions: { input: ["index.html", "admin/index.html"].map((page) => join(import.meta.dirname, page)) },
    // The Content-Security-Policy allows no data: URL.
    assetsInlineLimit: 0,
    target: ["chrome123", "firefox128", "safari17.5"],
    license: { fileName: "licenses.txt" },
    reportCompressedSize: false,
  },
});
