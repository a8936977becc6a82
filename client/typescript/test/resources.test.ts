import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer, type IncomingHttpHeaders } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { type AuditEvent, isRolecallError, Rolecall, verifyWebhook } from "@rolecall/client";
import { newOrganization, newUser, projects, signedInAdmin } from "./server.js";

/** It lets the first attempt at each creation through, and then loses its answer. */
const lostKeys = new Set<string>();
const service = new Rolecall({
  ...projects,
  fetch: async (url, init) => {
    const response = await fetch(url, init);
    const key = new Headers(init?.headers).get("Idempotency-Key");
    if (key === null || lostKeys.has(key)) return response;
    lostKeys.add(key);
    throw new TypeError("fetch failed");
  },
});

async function all<T>(items: AsyncIterable<T>): Promise<T[]> {
  const list: T[] = [];
  for await (const item of items) list.push(item);
  return list;
}

test("domains, roles and grants; a creation whose answer was lost is made once", async () => {
  const { domain, guest } = await newOrganization();
  const subject = `user:${guest}`;
  const project = await service.domains.create("project", { name: "Site", parent: domain });
  assert.deepEqual(await all(service.domains.list("project", { parent: domain })), [project]);
  const document = (await service.domains.put(`document:${guest}/a:b`, { parent: project.domain })).domain;
  assert.equal((await service.domains.get(document)).parent, project.domain);

  await service.roles.put(domain, "reader", ["document.view"]);
  await service.roles.rename(domain, "reader", "Proof Reader");
  const reader = (await all(service.roles.list(document))).find((role) => role.name === "reader");
  assert.deepEqual([reader?.custom, reader?.label], [true, "Proof Reader"]);
  await service.grants.give({ domain: project.domain, subject, role: "reader" });
  assert.equal(await service.can("document.view", { user: guest, domain: document }), true);
  assert.deepEqual((await all(service.grants.list({ subject }))).map((grant) => grant.role), ["reader"]);
  await assert.rejects(service.grants.revoke({ domain: project.domain, subject, role: undefined }), { status: 0 });
  await assert.rejects(
    service.batch([{ op: "revoke", domain: project.domain, subject }, { op: "delete_domain", domain }]),
    (error) => isRolecallError(error, "has_children") && error.body.index === 1,
  );
  await service.grants.revoke({ domain: project.domain, subject });
  assert.equal(await service.can("document.view", { user: guest, domain: document }), false);
  await service.roles.delete(domain, "reader");
  await service.domains.delete(domain, { recursive: true });
  await assert.rejects(service.domains.get(document), { reason: "domain_not_found" });
});

test("invitations are sent, withdrawn, declined and accepted", async () => {
  const organization = await newOrganization();
  const [owner, guest] = [service.forUser(organization.owner), service.forUser(organization.guest)];
  const invite = async () => {
    const { id } = await owner.invitations.send(organization.id, { email: `${organization.guest}@example.com` });
    assert.deepEqual((await all(owner.invitations.list(organization.id))).map((one) => one.id), [id]);
    assert.deepEqual((await all(guest.invitations.mine())).map((one) => one.id), [id]);
    return id;
  };
  await owner.invitations.revoke(organization.id, await invite());
  await guest.invitations.decline(await invite());
  assert.equal((await guest.invitations.accept(await invite())).status, "ACTIVE");
});

test("only what is safe to repeat is retried", async () => {
  let attempts = 0;
  const client = new Rolecall({
    ...projects, fetch: (...args) => (++attempts < 3 ? Promise.reject(new TypeError("fetch failed")) : fetch(...args)),
  });
  assert.equal(await client.can("audit.view", { user: "nobody" }), false);
  attempts = 0;
  await assert.rejects(client.request("post", "/api/agencies", { body: { name: "A" } }), { reason: "unreachable" });
  assert.equal(attempts, 1);
});

test("events are followed, and a webhook's are verified", { timeout: 60_000 }, async (t) => {
  const made = newOrganization();
  let added: AuditEvent | undefined;
  for await (added of service.events.follow(0, { action: "member.*", signal: t.signal })) {
    if (added.target_id === (await made).member) break;
  }
  assert.equal(added?.action, "member.added");

  const receiver = createServer().listen(0, "127.0.0.1");
  t.after(() => receiver.close().closeAllConnections());
  await once(receiver, "listening");
  const delivered = new Promise<[IncomingHttpHeaders, string]>((resolve) =>
    receiver.on("request", async (request) => resolve([request.headers, await text(request)])));
  const { id, secret } = await service.request("post", "/api/admin/webhooks", {
    body: { url: `http://127.0.0.1:${(receiver.address() as AddressInfo).port}`, after: added.id - 1 },
  });
  const [headers, body] = await delivered;
  await service.request("delete", "/api/admin/webhooks/{id}", { path: { id } });
  assert.deepEqual(await verifyWebhook(secret, headers, body), added);
  const fetchHeaders = new Headers(headers as Record<string, string>);
  assert.deepEqual(await verifyWebhook(secret, fetchHeaders, Buffer.from(body)), added);
  for (const wrong of [
    () => verifyWebhook("whsec_b3RoZXI=", headers, body),
    () => verifyWebhook(secret, headers, `${body} `),
    () => verifyWebhook(secret, { ...headers, "webhook-id": "evt_0" }, body),
    () => verifyWebhook(secret, { ...headers, "webhook-timestamp": "1" }, body),
    () => verifyWebhook(secret, {}, body),
  ]) await assert.rejects(wrong, { reason: "bad_signature" });
  await assert.rejects(verifyWebhook("", headers, body), { reason: "invalid_field" });
});

test("subscribers hear of a change of access, and once of each 403", { timeout: 60_000 }, async (t) => {
  const { domain, member } = await newOrganization();
  const client = service.forUser(member);
  const refreshed = () => new Promise<void>((resolve) => {
    const stop = client.subscribe(() => (stop(), resolve()));
  });
  const ready = refreshed();
  const stop = client.watch();
  t.after(stop);
  await ready;
  await Promise.all([refreshed(), service.grants.revoke({ domain, subject: `user:${member}` })]);
  stop();

  let refreshes = 0;
  client.subscribe(() => refreshes++);
  for (const _ of [1, 2]) await assert.rejects(client.domains.get(domain), { status: 403 });
  assert.equal(refreshes, 1);
  client.refreshIfDenied(new Response("", { status: 200 }));
  client.refreshIfDenied(new Response("", { status: 403 }));
  assert.equal(refreshes, 2);
});

test("an agency's second factor", async () => {
  const { id, domain, owner, member } = await newOrganization();
  await assert.rejects(service.forUser(owner).agencies.requireMFA(id, true), { reason: "mfa_required" });
  await service.forUser(owner, { mfa: true }).agencies.requireMFA(id, true);
  assert.equal((await service.agencies.security(id)).without_mfa, 2);
  assert.equal(await service.can("agency.view", { user: member, domain }), false);
  assert.equal(await service.can("agency.view", { user: member, domain, mfa: true }), true);
});

test("an agency is reviewed, and exported", async () => {
  const { id, domain, owner, member } = await newOrganization();
  const reviewer = service.forUser(owner);
  const members = await all(reviewer.grants.list({ within: domain, role: "member" }));
  assert.deepEqual(members.map((grant) => grant.subject), [`user:${member}`]);
  assert.ok((await reviewer.agencies.exportReview(id)).includes(`member,user:${member}`));
  await assert.rejects(service.forUser(member).agencies.exportReview(id), { reason: "permission_denied" });

  const admin = await signedInAdmin();
  await admin.request("post", "/api/agencies", { body: { id, name: "Acme", owner_id: await newUser("CREATOR") } });
  assert.equal((JSON.parse(await admin.agencies.export(id)) as { users: unknown[] }).users.length, 1);
});

test("an agency's seats", async () => {
  const { id, owner } = await newOrganization();
  await service.agencies.setQuota(id, { max_members: 2 });
  const { max_members, used } = await service.agencies.limits(id);
  assert.deepEqual([max_members, used.members], [2, 2]);
  await service.agencies.setEmailDomains(id, ["Example.com"]);
  assert.deepEqual((await service.agencies.directory(id)).email_domains, ["example.com"]);
  const late = service.forUser(owner).invitations.send(id, { email: "late@example.com" });
  await assert.rejects(late, { reason: "limit_reached" });
});

test("an application's entry shows in its organization's activity, until its user is erased", async () => {
  const { id, domain, owner, guest } = await newOrganization();
  await service.events.record({ action: "report.printed", domain, user: guest });
  const actors = async () =>
    (await all(service.forUser(owner).events.activity(id, { source: "external" }))).map((entry) => entry.actor_label);
  assert.deepEqual(await actors(), [`${guest}@example.com`]);
  assert.equal((await service.users.erase(guest)).pending, false);
  assert.deepEqual(await actors(), ["[erased]"]);
});

test("an agency's key is made once, rotated and revoked, and a personal one does no more than its user", async () => {
  const { id, domain, member } = await newOrganization();
  const permissions = ["billing.view", "agency.view"];
  const made = await service.keys.create(id, { name: "sync", permissions });
  const next = await service.keys.rotate(id, made.id);
  assert.deepEqual((await all(service.keys.list(id))).map((key) => key.replaced_by), [next.id, undefined]);
  await service.keys.revoke(id, made.id);
  const as = (token: string) => new Rolecall({ ...projects, token });
  await assert.rejects(as(made.key).can("billing.view", { domain }), { status: 401 });
  assert.equal(await as(next.key).can("billing.view", { domain }), true);

  const agent = await service.forUser(member).keys.create(id, { name: "agent", permissions, personal: true });
  assert.equal(await as(agent.key).can("agency.view", { domain }), true);
  assert.equal(await service.can("billing.view", { user: `key:${agent.id}`, domain }), false);
});
