import { missing, noAnswer, RolecallError } from "./errors.js";
import type { ErrorBody, Method } from "./types.js";

export interface Options {
  /** The server's address. Use "" when the page and the API share an origin. */
  url: string;
  /**
   * A session token, an external JWT or, on a server only, a service key. A function is called for each request, for
   * tokens that expire quickly. Without a token, browsers send the session cookie.
   */
  token?: string | (() => string | null | undefined | Promise<string | null | undefined>);
  /** The limit on each call, with its retries. The default is 5,000. */
  timeoutMs?: number;
  fetch?: typeof fetch;
}

export interface Call {
  path?: Record<string, string>;
  query?: Record<string, string | number | boolean | null | undefined>;
  body?: unknown;
  signal?: AbortSignal;
  /** The answer is a file, which is returned as text and has ten minutes more. */
  isFile?: boolean;
}

/**
 * Whether a request may be sent again after a failure that leaves its outcome open. One that creates something may
 * with an Idempotency-Key.
 */
export type Repeat = "never" | "freely" | "with-key";

/** The waits, in milliseconds, before the second attempt and the third. */
const retryDelays = [100, 400];

type Envelope = { success?: boolean; data?: unknown; error?: ErrorBody | null } | null;

/** Sends a request and returns the `data` of its answer. Anything short of a proper success is thrown. */
export async function send(
  options: Options, headers: Headers, repeat: Repeat, method: Method, route: string, call: Call,
): Promise<unknown> {
  const url = urlOf(options, route, call);
  complete(call.body);
  await authorize(options, headers);
  if (call.body !== undefined) headers.set("Content-Type", "application/json");
  if (repeat === "with-key") headers.set("Idempotency-Key", crypto.getRandomValues(new Uint32Array(4)).join("-"));
  const waitSeconds = route === "/api/events" ? Number(call.query?.["wait"] ?? 0) : call.isFile ? 600 : 0;
  const timeout = AbortSignal.timeout((options.timeoutMs ?? 5000) + 1000 * waitSeconds);
  const signal = call.signal ? AbortSignal.any([call.signal, timeout]) : timeout;
  for (let attempt = 0; ; attempt++) {
    try {
      return await sendOnce(options, url, { method: method.toUpperCase(), headers, signal }, call);
    } catch (error) {
      const delay = repeat === "never" ? undefined : retryDelays[attempt];
      if (delay === undefined || !isOutage(error) || error.reason === "maintenance") throw error;
      await sleep(delay, signal);
      call.signal?.throwIfAborted();
      if (signal.aborted) throw error;
    }
  }
}

export function urlOf(options: Options, route: string, call: Call = {}): string {
  return options.url.replace(/\/+$/, "") + fill(route, call);
}

export async function authorize(options: Options, headers: Headers): Promise<void> {
  const token = typeof options.token === "function" ? await options.token() : options.token;
  if (token) headers.set("Authorization", `Bearer ${token}`);
}

export function isOutage(error: unknown): error is RolecallError {
  return error instanceof RolecallError && error.code === "UNAVAILABLE";
}

/** Resolves after a time, or as soon as the signal aborts. */
export function sleep(ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", end);
      resolve();
    };
    const timer = setTimeout(end, signal?.aborted ? 0 : ms);
    signal?.addEventListener("abort", end);
  });
}

async function sendOnce(options: Options, url: string, init: RequestInit, call: Call): Promise<unknown> {
  let response: Response;
  let text: string;
  try {
    response = await (options.fetch ?? fetch)(url, {
      ...init, body: JSON.stringify(call.body), credentials: "include", redirect: "manual",
    });
    text = await response.text();
  } catch (cause) {
    call.signal?.throwIfAborted();
    throw noAnswer(0, "unreachable", cause);
  }
  if (call.isFile && response.ok && response.headers.has("Content-Disposition")) return text;

  let envelope: Envelope;
  try {
    envelope = JSON.parse(text) as Envelope;
  } catch (cause) {
    throw noAnswer(response.status, "bad_answer", cause);
  }
  if (response.ok && envelope?.success === true && !call.isFile) return envelope.data;
  throw envelope?.error?.code
    ? new RolecallError(response.status, envelope.error)
    : noAnswer(response.status, "bad_answer");
}

/** The query parameters for which no value plainly means the first page, and no search. */
const mayBeEmpty = ["cursor", "q"];

/** The body fields that mean someone or somewhere else when they are left out, such as the caller or the platform. */
const idsWithDefaults = ["user", "domain", "owner_id", "agencies_to", "folders_to"];

function isEmpty(value: unknown): boolean {
  return value === undefined || value === null || String(value).trim() === "";
}

/** Refuses `{ user: undefined }` and the like, in a body or in its batch of checks. JSON would drop the field. */
export function complete<T>(body: T): T {
  if (typeof body !== "object" || body === null) return body;
  for (const [field, value] of Object.entries(body)) {
    if (idsWithDefaults.includes(field) && isEmpty(value)) throw missing(field);
    if (field === "checks" && Array.isArray(value)) value.forEach(complete);
  }
  return body;
}

function fill(route: string, call: Call): string {
  const path = route.replace(/\{(\w+)\}/g, (_, name: string) => {
    const value = call.path?.[name];
    // fetch resolves dot segments, even escaped ones, which would call another route.
    if (!value || isEmpty(value) || value === "." || value === "..") throw missing(name);
    return encodeURIComponent(value);
  });
  const query = new URLSearchParams();
  for (const [name, value] of Object.entries(call.query ?? {})) {
    if (!isEmpty(value)) query.set(name, String(value));
    else if (!mayBeEmpty.includes(name)) throw missing(name);
  }
  const search = query.toString();
  return search ? `${path}?${search}` : path;
}
