import { type ReactNode } from "react";
import type { Rolecall } from "./client.js";
import type { Me, Scope } from "./types.js";
export declare function RolecallProvider(props: {
    client: Rolecall;
    live?: boolean;
    children?: ReactNode;
}): ReactNode;
export declare function useRolecall(): Rolecall;
interface Progress {
    loading: boolean;
    error?: unknown;
}
export declare function useCan(permission: string, scope?: Scope): Progress & {
    allowed: boolean;
};
export declare function useMe(): Progress & {
    me?: Me;
};
export declare function useAccessVersion(): number;
export declare function Can(props: Scope & {
    permission: string;
    children?: ReactNode;
    fallback?: ReactNode;
}): ReactNode;
export {};
