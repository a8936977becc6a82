import { RolecallError } from "./errors.js";
import type { Method } from "./types.js";
export interface Options {
    url: string;
    token?: string | (() => string | null | undefined | Promise<string | null | undefined>);
    timeoutMs?: number;
    fetch?: typeof fetch;
}
export interface Call {
    path?: Record<string, string>;
    query?: Record<string, string | number | boolean | null | undefined>;
    body?: unknown;
    signal?: AbortSignal;
}
export type Repeat = "never" | "freely" | "with-key";
export declare function send(options: Options, headers: Headers, repeat: Repeat, method: Method, route: string, call: Call): Promise<unknown>;
export declare function urlOf(options: Options, route: string, call?: Call): string;
export declare function authorize(options: Options, headers: Headers): Promise<void>;
export declare function isOutage(error: unknown): error is RolecallError;
export declare function sleep(ms: number, signal?: AbortSignal): Promise<void>;
export declare function complete<T>(body: T): T;
