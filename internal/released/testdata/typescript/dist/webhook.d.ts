import type { AuditEvent } from "./resources.js";
export type WebhookHeaders = Headers | Record<string, string | string[] | undefined>;
export declare function verifyWebhook(secret: string, headers: WebhookHeaders, body: string | Uint8Array): Promise<AuditEvent>;
