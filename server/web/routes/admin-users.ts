import { z } from "zod";
import { matching, pageOf, randomPassword, RefusedChange } from "../../accounts/index.ts";
import type * as contract from "../contract.ts";
import { listing, namePath, type AdminContext } from "./admin-context.ts";
import { personOf, read } from "./context.ts";

export const passwordRequest = z.strictObject({
  password: z.string().optional().describe("Without one, the server makes one"),
});
export const newUserRequest = passwordRequest.extend({
  name: z.string(),
  displayName: z.string().optional(),
  admin: z.boolean().optional(),
});
export const userChangeRequest = z.strictObject({ admin: z.boolean() });

export function adminUserRoutes({ api, parts, change }: AdminContext): void {
  function keepAnAdminBesides(name: string): void {
    for (const account of parts().directory.users()) if (account.admin && account.name !== name) return;
    throw new RefusedChange("conflict", `"${name}" is the last admin. Make someone else an admin first.`);
  }

  api.get("/users", async (request): Promise<contract.AdminUsersResponse> => {
    const { directory, cores } = parts();
    const query = read(listing, request.query);
    const { items, total, next } = await pageOf(directory.users(), query, matching(query.q));
    const users = items.map((account) => ({
      ...personOf(account),
      admin: account.admin,
      contacts: cores.bindings(account.name).length,
    }));
    return { users, total, next };
  });

  api.post("/users", async (request, reply): Promise<contract.PasswordResponse> => {
    const { password: given, ...user } = read(newUserRequest, request.body);
    const password = given ?? randomPassword();
    const details = { user: user.name.toLowerCase(), admin: user.admin ?? false };
    await change(request, "An admin added a user", details, (them) => them.addUser({ ...user, password }));
    void reply.code(201);
    return given === undefined ? { password } : {};
  });

  api.patch("/users/:name", async (request, reply) => {
    const { name } = read(namePath, request.params);
    const { admin } = read(userChangeRequest, request.body);
    await change(request, "An admin changed a user's role", { user: name, admin }, (administration) => {
      if (!admin) keepAnAdminBesides(name);
      return administration.setAdmin(name, admin);
    });
    return reply.code(204).send();
  });

  api.post("/users/:name/password", async (request): Promise<contract.PasswordResponse> => {
    const { name } = read(namePath, request.params);
    const { password: given } = read(passwordRequest, request.body ?? {});
    const password = given ?? randomPassword();
    await change(request, "An admin changed a password", { user: name }, (them) => them.setPassword(name, password));
    return given === undefined ? { password } : {};
  });

  api.delete("/users/:name", async (request, reply) => {
    const { name } = read(namePath, request.params);
    await change(request, "An admin removed a user", { user: name }, (administration) => {
      keepAnAdminBesides(name);
      return administration.remove("user", name);
    });
    return reply.code(204).send();
  });
}
