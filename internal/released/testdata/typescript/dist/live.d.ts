import { type Options } from "./transport.js";
export declare function followChanges(options: Options, headers: () => Headers, signal: AbortSignal, onChange: () => void): Promise<void>;
