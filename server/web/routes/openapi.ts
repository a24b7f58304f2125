import type { RouteContext } from "./context.ts";

export function openApiRoutes({ api }: RouteContext): void {
  let document: object | undefined;
  api.get("/openapi.json", async () => (document ??= (await import("../openapi/document.ts")).openApiDocument()));
}
