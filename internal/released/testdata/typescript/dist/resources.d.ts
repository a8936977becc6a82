import { type Repeat } from "./transport.js";
import type { Arguments, Body, Data, Input, Item, ListPath, Method, Path } from "./types.js";
export interface Caller {
    send<M extends Method, P extends Path<M>>(repeat: Repeat, method: M, path: P, ...input: Arguments<M, P>): Promise<Data<M, P>>;
    list<P extends ListPath>(path: P, ...input: Arguments<"get", P>): AsyncGenerator<Item<P>>;
}
type Query<M extends Method, P extends Path<M>> = Input<M, P> extends {
    query?: infer Q;
} ? NonNullable<Q> : never;
export type Domain = Data<"get", "/api/domains/{kind}/{id}">;
export type DomainFields = Body<"put", "/api/domains/{kind}/{id}">;
export type Grant = Item<"/api/grants">;
export type Role = Item<"/api/domains/{kind}/{id}/roles">;
export type Operation = Body<"post", "/api/batch">["operations"][number];
export type Invitation = Item<"/api/agency/invitations">;
export type AuditEvent = Data<"get", "/api/events">["items"][number];
export declare class Domains {
    #private;
    constructor(caller: Caller);
    put(domain: string, fields?: DomainFields): Promise<Domain>;
    create(kind: string, fields: DomainFields): Promise<Domain>;
    get(domain: string): Promise<Domain>;
    list(kind: string, query?: Query<"get", "/api/domains/{kind}">): AsyncGenerator<Domain>;
    delete(domain: string, query?: Query<"delete", "/api/domains/{kind}/{id}">): Promise<void>;
}
export declare class Grants {
    #private;
    constructor(caller: Caller);
    give(grant: Body<"post", "/api/grants">): Promise<Data<"post", "/api/grants">>;
    revoke(query: Query<"delete", "/api/grants">): Promise<void>;
    list(query: Query<"get", "/api/grants">): AsyncGenerator<Grant>;
}
export declare class Roles {
    #private;
    constructor(caller: Caller);
    list(domain: string): AsyncGenerator<Role>;
    put(domain: string, name: string, permissions: string[]): Promise<void>;
    delete(domain: string, name: string): Promise<void>;
}
export declare class Invitations {
    #private;
    constructor(caller: Caller);
    send(agency_id: string, invitation: Body<"post", "/api/agency/team/invite">): Promise<Invitation>;
    list(agency_id: string): AsyncGenerator<Invitation>;
    revoke(agency_id: string, id: string): Promise<void>;
    mine(): AsyncGenerator<Invitation>;
    accept(id: string): Promise<Invitation>;
    decline(id: string): Promise<void>;
}
export declare class Events {
    #private;
    constructor(caller: Caller);
    page(query?: Query<"get", "/api/events">, signal?: AbortSignal): Promise<Data<"get", "/api/events">>;
    follow(after: number, options?: {
        action?: string;
        signal?: AbortSignal;
    }): AsyncGenerator<AuditEvent>;
}
export {};
