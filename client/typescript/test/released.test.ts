import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { breakingChanges } from "./compare.js";

const golden = "../../internal/released/testdata";
const released = { folder: `${golden}/typescript` };

interface Content {
  content?: Record<string, { schema?: { properties?: { data?: { properties?: object } } } }>;
}
type Paths = Record<string, Record<string, { responses: Record<string, Content> }>>;

/** Uses the generic types and methods with every released route that answers in the API's envelope. */
function instances(): string {
  const { paths } = JSON.parse(readFileSync(`${golden}/openapi.json`, "utf8")) as { paths: Paths };
  const lines = ['import type { Body, Data, Item, Rolecall } from "@rolecall/client";', "declare const c: Rolecall;"];
  const add = (kind: "const" | "type", instance: string) => {
    const local = `instance${lines.length}`;
    lines.push(`${kind} ${local} = ${instance}; export { ${local} as ${JSON.stringify(instance)} };`);
  };
  for (const [path, operations] of Object.entries(paths)) {
    for (const [method, { responses }] of Object.entries(operations)) {
      const data = (responses[200] ?? responses[201])?.content?.["application/json"]?.schema?.properties?.data;
      if (!data) continue;
      add("const", `c.request<"${method}", "${path}">`);
      add("type", `Body<"${method}", "${path}">`);
      add("type", `Data<"${method}", "${path}">`);
      if (method === "get" && data.properties && "next_cursor" in data.properties) {
        add("const", `c.list<"${path}">`);
        add("type", `Item<"${path}">`);
      }
    }
  }
  return lines.join("\n");
}

/** Compares the release with a copy of itself in which each text is replaced. */
function changesAfter(replacements: [from: string, to: string][]): string[] {
  const unused = new Set(replacements.map(([from]) => from));
  const edit = (text: string) => {
    for (const [from, to] of replacements) {
      if (text.includes(from)) unused.delete(from);
      text = text.replaceAll(from, to);
    }
    return text;
  };
  const changes = breakingChanges(released, { ...released, edit }, instances());
  assert.deepEqual([...unused], [], "the released declarations no longer have this text");
  return changes;
}

test("a program written against the last release still compiles", () => {
  assert.deepEqual(breakingChanges(released, { folder: "." }, instances()), []);
});

test("the comparison passes additions", () => {
  const changes = changesAfter([
    ["refresh(): void;", "refresh(force?: boolean): void; added(): void;"],
    ["timeoutMs?: number;", "timeoutMs?: number; retries?: number;"],
    ["allowed: boolean;", "allowed: boolean; added: string;"],
    ['"RATE_LIMITED"', '"RATE_LIMITED" | "ADDED"'],
    ["trace?: never;", "trace: { added: string };"],
  ]);
  assert.deepEqual(changes, []);
});

test("the comparison finds breaks", () => {
  const breaks: [from: string, to: string, report: RegExp][] = [
    ["isRolecallError, ", "", /isRolecallError is gone/],
    ["timeoutMs?: number;", "", /timeoutMs is gone/],
    ["url: string;", "url: string; region: string;", /region is new and required/],
    ["viewAs(role: string | null)", "viewAs(role: string)", /viewAs parameter 1 was string \| null, and is string/],
    ["readonly Check[]", "Check[]", /checkAll parameter 1 differs in being readonly/],
    ["refresh(): void", "refresh(force: boolean): void", /refresh has a new required parameter/],
    ["me(): Promise<Me>", "me(): Promise<Me | null>", /me result was/],
    ["AsyncGenerator<Item<P>>", "AsyncGenerator<Item<P> | undefined>", /c\.list<.*> result was/],
    ['"RATE_LIMITED"', '"TOO_FAST"', /code was/],
  ];
  const changes = changesAfter(breaks.map(([from, to]) => [from, to])).join("\n");
  for (const [, , report] of breaks) assert.match(changes, report);
});
