// Typed methods for the routes that an application calls most. Each says whether it is safe to repeat.
import { missing } from "./errors.js";
import { isOutage, type Repeat, sleep } from "./transport.js";
import type { Arguments, Attributes, Body, Data, Input, Item, ListPath, Method, Path } from "./types.js";

/** What these methods need of a client. */
export interface Caller {
  send<M extends Method, P extends Path<M>>(
    repeat: Repeat, method: M, path: P, ...input: Arguments<M, P>
  ): Promise<Data<M, P>>;
  list<P extends ListPath>(path: P, ...input: Arguments<"get", P>): AsyncGenerator<Item<P>>;
  download(path: string, query: Record<string, string>): Promise<string>;
}

type Query<M extends Method, P extends Path<M>> = Input<M, P> extends { query?: infer Q } ? NonNullable<Q> : never;

export type Domain = Data<"get", "/api/domains/{kind}/{id}">;
export type DomainFields = Body<"put", "/api/domains/{kind}/{id}">;
export type Grant = Item<"/api/grants">;
export type Role = Item<"/api/domains/{kind}/{id}/roles">;
export type Operation = Body<"post", "/api/batch">["operations"][number];
export type Invitation = Item<"/api/agency/invitations">;
export type Key = Item<"/api/agency/keys">;
/** A new key, with its secret as `key`. That cannot be had again. */
export type CreatedKey = Data<"post", "/api/agency/keys">;
export type AuditEvent = Data<"get", "/api/events">["items"][number];

/** Splits "kind:id" at its first colon. */
function pathOf(domain: string): { kind: string; id: string } {
  const colon = domain?.indexOf(":") ?? -1;
  if (colon < 1) throw missing("domain");
  return { kind: domain.slice(0, colon), id: domain.slice(colon + 1) };
}

export class Agencies {
  #caller: Caller;

  constructor(caller: Caller) {
    this.#caller = caller;
  }

  /** How large an agency is, and may be. */
  limits(agency_id: string): Promise<Data<"get", "/api/agency/limits">> {
    return this.#caller.send("freely", "get", "/api/agency/limits", { query: { agency_id } });
  }

  /** Sets an agency's seats or its daily mail. Null lifts what was set. It needs `access.provision`. */
  async setQuota(agency_id: string, quota: { max_members?: number | null; max_daily_mails?: number | null }) {
    await this.#caller.send("freely", "patch", "/api/agency", { query: { agency_id }, body: quota });
  }

  /** Says which addresses an agency's directory may add. It needs `access.provision`. */
  async setEmailDomains(agency_id: string, email_domains: string[]): Promise<void> {
    await this.#caller.send("freely", "patch", "/api/agency", { query: { agency_id }, body: { email_domains } });
  }

  /** How an agency's SCIM directory stands: its address, its last sync and its latest refusals. */
  directory(agency_id: string): Promise<Data<"get", "/api/agency/directory">> {
    return this.#caller.send("freely", "get", "/api/agency/directory", { query: { agency_id } });
  }

  /** Whether an agency requires a second factor, and how many of its members have none. */
  security(agency_id: string): Promise<Data<"get", "/api/agency/security">> {
    return this.#caller.send("freely", "get", "/api/agency/security", { query: { agency_id } });
  }

  /** Has roles in an agency and below count only after a second factor, or not. A user must have passed one. */
  async requireMFA(agency_id: string, require_mfa: boolean): Promise<void> {
    await this.#caller.send("freely", "patch", "/api/agency", { query: { agency_id }, body: { require_mfa } });
  }

  /** Every grant in an agency and below it, as CSV. It needs `agency.review` there. */
  exportReview(agency_id: string): Promise<string> {
    return this.#caller.download("/api/agency/review", { agency_id });
  }

  /** The file that `rolecall import all` reads, with one agency alone. It is for an admin's session. */
  async export(agency_id: string): Promise<string> {
    if (!agency_id?.trim()) throw missing("agency_id");
    return this.#caller.download("/api/admin/export/all", { within: `agency:${agency_id}` });
  }
}

export class Domains {
  #caller: Caller;

  constructor(caller: Caller) {
    this.#caller = caller;
  }

  /** Creates a domain such as "project:site", or sets the fields of one. What is absent stays as it is. */
  async put(domain: string, fields: DomainFields = {}): Promise<Domain> {
    return this.#caller.send("freely", "put", "/api/domains/{kind}/{id}", { path: pathOf(domain), body: fields });
  }

  /** Creates a domain with a generated id. */
  create(kind: string, fields: DomainFields): Promise<Domain> {
    return this.#caller.send("with-key", "post", "/api/domains/{kind}", { path: { kind }, body: fields });
  }

  async get(domain: string): Promise<Domain> {
    return this.#caller.send("freely", "get", "/api/domains/{kind}/{id}", { path: pathOf(domain) });
  }

  /** The domains of a kind that the caller may view, or those in a parent. */
  list(kind: string, query: Query<"get", "/api/domains/{kind}"> = {}): AsyncGenerator<Domain> {
    return this.#caller.list("/api/domains/{kind}", { path: { kind }, query });
  }

  /** It is not retried, since it takes its caller's right away. */
  async delete(domain: string, query: Query<"delete", "/api/domains/{kind}/{id}"> = {}): Promise<void> {
    await this.#caller.send("never", "delete", "/api/domains/{kind}/{id}", { path: pathOf(domain), query });
  }
}

export class Grants {
  #caller: Caller;

  constructor(caller: Caller) {
    this.#caller = caller;
  }

  /** Gives a role to a subject or an address, or sets its end and attributes. */
  give(grant: Body<"post", "/api/grants">): Promise<Data<"post", "/api/grants">> {
    return this.#caller.send("freely", "post", "/api/grants", { body: grant });
  }

  /** Takes one role away or, without `role`, all of the subject's in the domain. */
  async revoke(query: Query<"delete", "/api/grants">): Promise<void> {
    await this.#caller.send("freely", "delete", "/api/grants", { query });
  }

  list(query: Query<"get", "/api/grants">): AsyncGenerator<Grant> {
    return this.#caller.list("/api/grants", { query });
  }
}

export class Roles {
  #caller: Caller;

  constructor(caller: Caller) {
    this.#caller = caller;
  }

  /** The policy's and the custom roles that can be held in a domain. */
  async *list(domain: string): AsyncGenerator<Role> {
    yield* this.#caller.list("/api/domains/{kind}/{id}/roles", { path: pathOf(domain) });
  }

  /** Defines a custom role of a domain, or replaces its permissions. */
  async put(domain: string, name: string, permissions: string[]): Promise<void> {
    const path = { ...pathOf(domain), name };
    await this.#caller.send("freely", "put", "/api/domains/{kind}/{id}/roles/{name}", { path, body: { permissions } });
  }

  /** Sets what people call a custom role. Its name stays, and so do its holders. */
  async rename(domain: string, name: string, label: string): Promise<void> {
    const path = { ...pathOf(domain), name };
    await this.#caller.send("freely", "put", "/api/domains/{kind}/{id}/roles/{name}", { path, body: { label } });
  }

  async delete(domain: string, name: string): Promise<void> {
    const path = { ...pathOf(domain), name };
    await this.#caller.send("freely", "delete", "/api/domains/{kind}/{id}/roles/{name}", { path });
  }
}

export class Invitations {
  #caller: Caller;

  constructor(caller: Caller) {
    this.#caller = caller;
  }

  send(agency_id: string, invitation: Body<"post", "/api/agency/team/invite">): Promise<Invitation> {
    return this.#caller.send("with-key", "post", "/api/agency/team/invite", { query: { agency_id }, body: invitation });
  }

  /** An agency's pending invitations. */
  list(agency_id: string): AsyncGenerator<Invitation> {
    return this.#caller.list("/api/agency/invitations", { query: { agency_id } });
  }

  async revoke(agency_id: string, id: string): Promise<void> {
    await this.#caller.send("never", "delete", "/api/agency/invitations/{id}", { path: { id }, query: { agency_id } });
  }

  /** Those that wait for the caller. */
  mine(): AsyncGenerator<Invitation> {
    return this.#caller.list("/api/user/invitations");
  }

  accept(id: string): Promise<Invitation> {
    return this.#caller.send("never", "post", "/api/user/invitations/{id}/accept", { path: { id } });
  }

  async decline(id: string): Promise<void> {
    await this.#caller.send("never", "post", "/api/user/invitations/{id}/decline", { path: { id } });
  }
}

export class Keys {
  #caller: Caller;

  constructor(caller: Caller) {
    this.#caller = caller;
  }

  /** Makes a key that holds some permissions in an agency. With `personal` it never does more than the caller may. */
  create(agency_id: string, key: Body<"post", "/api/agency/keys">): Promise<CreatedKey> {
    return this.#caller.send("with-key", "post", "/api/agency/keys", { query: { agency_id }, body: key });
  }

  /** Those that work in an agency or, for a caller who does not manage them, the caller's personal ones. */
  list(agency_id: string, filter: Omit<Query<"get", "/api/agency/keys">, "agency_id"> = {}): AsyncGenerator<Key> {
    return this.#caller.list("/api/agency/keys", { query: { ...filter, agency_id } });
  }

  /** Returns a new key with the same permissions. The old one works on for `overlap_seconds`: by default, a day. */
  rotate(agency_id: string, id: string, body: Body<"post", "/api/agency/keys/{id}/rotate"> = {}): Promise<CreatedKey> {
    const input = { path: { id }, query: { agency_id }, body };
    return this.#caller.send("with-key", "post", "/api/agency/keys/{id}/rotate", input);
  }

  /** Returns once no instance accepts the key. */
  async revoke(agency_id: string, id: string): Promise<void> {
    await this.#caller.send("freely", "delete", "/api/agency/keys/{id}", { path: { id }, query: { agency_id } });
  }
}

export class Users {
  #caller: Caller;

  constructor(caller: Caller) {
    this.#caller = caller;
  }

  /** Those of a user's attributes that the caller may see. It needs `users.view`. */
  async attributes(id: string): Promise<Attributes> {
    return (await this.#caller.send("freely", "get", "/api/admin/users/{id}", { path: { id } })).attributes ?? {};
  }

  /** Sets those that are named. It needs `users.edit`, and what the policy asks for each. */
  async setAttributes(id: string, attributes: Attributes): Promise<void> {
    await this.#caller.send("freely", "patch", "/api/admin/users/{id}", { path: { id }, body: { attributes } });
  }

  /** Deletes a user, unless that is done already, and erases them from every table. It needs `users.delete`. */
  erase(id: string, reauth_token?: string): Promise<Data<"post", "/api/admin/users/{id}/erase">> {
    return this.#caller.send("never", "post", "/api/admin/users/{id}/erase", { path: { id }, body: { reauth_token } });
  }
}

export class Events {
  #caller: Caller;

  constructor(caller: Caller) {
    this.#caller = caller;
  }

  /** Some audit entries, oldest first, and the `after` with which to go on. It needs `audit.view`. */
  page(query: Query<"get", "/api/events"> = {}, signal?: AbortSignal): Promise<Data<"get", "/api/events">> {
    return this.#caller.send("freely", "get", "/api/events", { query, signal });
  }

  /** Appends your application's own entry. With a `domain`, its agency's activity shows it. It needs `audit.append`. */
  record(event: Body<"post", "/api/audit">): Promise<AuditEvent> {
    return this.#caller.send("with-key", "post", "/api/audit", { body: event });
  }

  /** What happened in an agency and below it, newest first. It needs `activity.view` there. */
  activity(
    agency_id: string, filter: Omit<Query<"get", "/api/agency/activity">, "agency_id"> = {},
  ): AsyncGenerator<AuditEvent> {
    return this.#caller.list("/api/agency/activity", { query: { ...filter, agency_id } });
  }

  /** Yields each event after one, and then each new one, until the signal aborts. It outlasts outages. */
  async *follow(
    after: number, options: { action?: string; within?: string; signal?: AbortSignal } = {},
  ): AsyncGenerator<AuditEvent> {
    const { signal, ...filter } = options;
    while (!signal?.aborted) {
      try {
        const { items, next } = await this.page({ ...filter, after, limit: 1000, wait: 25 }, signal);
        yield* items;
        after = next;
      } catch (error) {
        if (!signal?.aborted && !isOutage(error)) throw error;
        await sleep(1000, signal);
      }
    }
  }
}
