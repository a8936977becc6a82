import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";
import { test } from "node:test";
import { Rolecall } from "@rolecall/client";
import { key, newUser, password, signedInAdmin, url } from "./server.js";

const service = new Rolecall({ url, token: key });

test("checks made together share a request, and a bad one fails alone", async () => {
  let requests = 0;
  const counted = new Rolecall({ url, token: () => Promise.resolve(key), fetch: (...args) =>
    (requests++, fetch(...args)) });
  const user = await newUser("CREATOR");
  assert.deepEqual(await Promise.all([counted.can("folders.create", { user }), counted.can("users.view", { user })]),
    [true, false]);
  assert.equal(requests, 1);

  const [first, misspelt, last] = ["users.view", "folder.create", "folders.create"].map((name) =>
    counted.can(name, { user }));
  await assert.rejects(misspelt!, { name: "RolecallError", status: 400, code: "VALIDATION_ERROR",
    reason: "unknown_permission" });
  assert.deepEqual([await first, await last], [false, true]);
});

test("more checks than a batch holds are answered in order", async () => {
  const user = await newUser("CREATOR");
  const wanted = Array.from({ length: 2001 }, (_, i) => i % 3 === 0);
  assert.deepEqual(await service.checkAll(wanted.map((yes) =>
    ({ user, permission: yes ? "folders.create" : "users.view" }))), wanted);
});

test("a missing id is never answered with the key's own rights", async () => {
  await assert.rejects(service.can("access.check"), { reason: "invalid_field" });
  await assert.rejects(service.can("access.check", { user: undefined }), { reason: "invalid_field" });
  assert.throws(() => service.forUser(""), { reason: "invalid_field" });
  await assert.rejects(service.request("get", "/api/admin/users/{id}", { path: { id: ".." } }),
    { reason: "invalid_field" });
});

test("a parameter without a value throws before anything is sent", async () => {
  const sent: string[] = [];
  const client = new Rolecall({ url, token: key, fetch: (...args) => (sent.push(String(args[0])), fetch(...args)) });
  for (const value of [undefined, null, "", " "] as unknown as string[]) {
    const check = { permission: "users.view", user: value };
    const calls: [field: string, call: () => Promise<unknown>][] = [
      ["agency_id", () => client.request("delete", "/api/agency", { query: { agency_id: value } })],
      ["user", () => client.list("/api/access/permissions", { query: { user: value } }).next()],
      ["user", () => client.request("post", "/api/check", { body: check })],
      ["user", () => client.checkAll([check])],
      ["owner_id", () => client.request("post", "/api/folders", { body: { name: "A", owner_id: value } })],
      ["id", () => client.request("delete", "/api/folders/{id}", { path: { id: value } })],
    ];
    for (const [field, call] of calls) await assert.rejects(call, { status: 0, message: `${field}: has no value` });
  }
  assert.deepEqual(sent.slice(), []);

  await client.request("get", "/api/access/permissions", { query: { user: "a", cursor: undefined, mfa: false } });
  const search = client.request("get", "/api/admin/list-users", { query: { q: "", cursor: "" } });
  await assert.rejects(search, { status: 403 });
  assert.deepEqual(sent, [`${url}/api/access/permissions?user=a&mfa=false`, `${url}/api/admin/list-users`]);
});

test("a key acts for a user, and lists are followed to their end", async () => {
  const id = await newUser("CREATOR");
  const creator = service.forUser(id);
  assert.equal((await creator.me()).id, id);
  const made: string[] = [];
  for (const name of ["One", "Two", "Three"]) made.push((await creator.request("post", "/api/folders",
    { body: { name } })).id);
  const listed: string[] = [];
  for await (const folder of creator.list("/api/folders", { query: { limit: 2 } })) listed.push(folder.id);
  assert.deepEqual(listed.sort(), made.sort());
  assert.equal((await creator.check({ permission: "folder.delete", domain: `folder:${made[0]}`, explain: true })).role,
    "owner");
});

test("View As lasts until it is cleared, and signing out ends the session", async () => {
  const admin = await signedInAdmin();
  await admin.viewAs("LEARNER");
  assert.equal((await admin.me()).effective_role, "LEARNER");
  assert.equal(await admin.can("users.view"), false);
  assert.equal((await admin.checkRoute("/admin/users")).allowed, false);
  await assert.rejects(admin.viewAs("ADMIN"), { status: 403 });
  await admin.viewAs(null);
  assert.equal(await admin.can("users.view"), true);
  await admin.signOut();
  await assert.rejects(admin.me(), { code: "AUTHENTICATION_ERROR" });
});

test("re-auth is asked for only when the server wants it", async () => {
  const admin = await signedInAdmin();
  const user_id = await newUser("LEARNER");
  let asked = 0;
  const ask = () => (asked++, { password });
  await admin.withReauth("change-role", ask, (reauth_token) =>
    admin.request("post", "/api/admin/change-role", { body: { user_id, role: "CREATOR", reauth_token } }),
  );
  assert.equal((await admin.request("get", "/api/admin/users/{id}", { path: { id: user_id } })).role, "CREATOR");
  await admin.withReauth("suspend-user", ask, (reauth_token) =>
    admin.request("post", "/api/admin/suspend-user", { body: { user_id, reauth_token } }),
  );
  assert.equal(asked, 1);
  await assert.rejects(service.forUser(user_id).me(), { reason: "account_suspended" });
});

test("nothing is allowed without a proper answer", async () => {
  const faults: [reason: string, listener: RequestListener, timeoutMs?: number][] = [
    ["unreachable", () => {}, 20],
    ["unreachable", (request) => request.destroy()],
    ["bad_answer", (_, response) => response.end("<h1>Welcome</h1>")],
    ["bad_answer", (_, response) => response.end('{"success":true,"data":{"results":[]}}')],
    ["bad_answer", (_, response) =>
      response.writeHead(500).end('{"success":true,"data":{"results":[{"allowed":true}]}}')],
    ["bad_answer", (_, response) => response.writeHead(307, { Location: `${url}/api/check/batch` }).end()],
  ];
  for (const [reason, listener, timeoutMs] of faults) {
    const server = createServer(listener).listen(0, "127.0.0.1");
    await once(server, "listening");
    const client = new Rolecall({ url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, timeoutMs });
    await assert.rejects(client.can("users.view"), { code: "UNAVAILABLE", reason }).finally(() =>
      server.close().closeAllConnections());
  }
});

/** Never called: the compiler is the test. */
export async function misuses(): Promise<void> {
  // @ts-expect-error no such route
  await service.request("get", "/api/nothing");
  // @ts-expect-error no such method
  await service.request("put", "/api/me");
  // @ts-expect-error the path parameter is required
  await service.request("get", "/api/admin/users/{id}");
  // @ts-expect-error a name is a string
  await service.request("post", "/api/folders", { body: { name: 1 } });
  // @ts-expect-error no such action
  await service.reauth("change-rolls", { password });
  // @ts-expect-error no such field
  void (await service.me()).shoe_size;
}
