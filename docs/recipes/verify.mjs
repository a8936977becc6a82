// Verifies Rolecall's audit log with nothing but Node.js, and prints its head: node verify.mjs < audit.jsonl
//
// The format of the chain
//
// Integers are big-endian. A text is its length in bytes, in four bytes, and then its UTF-8. metadata is the text that
// PostgreSQL gives for the jsonb value, and a JSON Lines export has exactly that as the last field of each line.
//
// An entry's personal parts are those that can be erased. They are, in order:
//
//  1. actor_label; via_label; the length of ip in decimal, a space, ip and user_agent; and target_label.
//  2. target_id, if target_type is email or the entry is external.
//  3. The outline, if the entry is external. The outline is metadata with the strings of part 4 emptied.
//  4. Strings of metadata, with their quotes: every value in an external entry, and otherwise those under the keys
//     attributes, email, name, note, owner, reason and subject.
//
// salts has 16 random bytes for each part. A part's digest is the SHA-256 of its salt and its UTF-8. Erasing a part
// turns its salt to zeros, and keeps its digest in digests. The export has both in base64.
//
// hash is the SHA-256 of the following, with the first four bytes of the result replaced by c2c2c2c2:
//
//	32 bytes      The previous entry's hash. The first entry has none.
//	8 each        id, and created_at in microseconds since 1970 UTC.
//	4 + n each    The texts source, actor_id, via_id, action, target_type, target_id, domain, tenant and the outline.
//	              One that is a personal part is empty here.
//	32 each       The digests of the personal parts.
//
// That is chain 2. An entry without salts is of chain 1, from an earlier release. Its hash has no mark, and covers the
// previous hash, the id, the time, and the texts source, actor_id, actor_label, via_id, via_label, action, target_type,
// target_id, target_label, domain, metadata, ip and user_agent. Such a hash cannot be recomputed after an erasure, so
// chain 2 starts from a digest of the parts of chain 1 that are never erased, in place of a previous hash.
//
// Each part of an erasure adds an entry audit.erased. Its entries give, by id, the hash of chain 1 that each erased
// entry would now have with no previous one. An erased entry that matches no such record counts as altered.
import { createHash } from "node:crypto";
import { createInterface } from "node:readline";

const sha = (...all) => all.flat().reduce((hash, data) => hash.update(data), createHash("sha256")).digest();
const integer = (n, bytes) => Buffer.from(n.toString(16).padStart(2 * bytes, "0"), "hex");
const texts = (...all) => all.flatMap((text) => [integer(Buffer.byteLength(text), 4), text]);
const ownStrings = /("(?:attributes|email|name|note|owner|reason|subject)": )("(?:[^"\\]|\\.)*")/g;
const allStrings = /("(?:[^"\\]|\\.)*": )|("(?:[^"\\]|\\.)*")/g;
const mark = "c2c2c2c2", unrecorded = new Map();
let id = 0, previous = [], chain1 = [], inChain2 = false;
for await (const line of createInterface({ input: process.stdin })) {
  const e = JSON.parse(line), metadata = line.slice(line.indexOf(',"metadata":') + 12, -1);
  const check = (holds) => { if (!holds) throw new Error(`broken at entry ${id}`); };
  const [seconds, fraction = ""] = e.created_at.slice(0, -1).split(".");
  const when = [integer(++id, 8), integer(BigInt(Date.parse(seconds + "Z")) * 1000n + BigInt(fraction.padEnd(6, "0")), 8)];
  const own = e.source === "rolecall", keepsID = own && e.target_type !== "email", pattern = own ? ownStrings : allStrings;
  const outline = metadata.replace(pattern, '$1""'), hash = Buffer.from(e.hash, "hex");
  const lasting = texts(e.source, e.actor_id, e.via_id, e.action, e.target_type, keepsID ? e.target_id : "", e.domain,
    e.tenant ?? "", own ? outline : "");
  const whole = texts(e.source, e.actor_id, e.actor_label, e.via_id, e.via_label, e.action, e.target_type, e.target_id,
    e.target_label, e.domain, metadata, e.ip, e.user_agent);
  if (!e.salts) {
    check(!inChain2 && (sha(previous, when, whole).equals(hash) || e.erased_by && !e.hash.startsWith(mark)));
    chain1 = sha(chain1, when, lasting, hash);
  } else {
    // Each part, with all that it may hold once it is erased.
    const parts = [[e.actor_label], [e.via_label], [`${[...e.ip].length} ${e.ip}${e.user_agent}`, "0 "], [e.target_label],
      ...(keepsID ? [] : [[e.target_id]]), ...(own ? [] : [[outline, "{}"]]),
      ...[...metadata.matchAll(pattern)].filter((match) => match[2]).map((match) => [match[2], '"[erased]"'])];
    const salts = Buffer.from(e.salts, "base64"), kept = Buffer.from(e.digests ?? "", "base64"), digests = [];
    for (let i = 0, used = 0; i < Math.max(parts.length, salts.length / 16); i++) {
      const salt = salts.subarray(16 * i, 16 * i + 16), [text, blank = "[erased]"] = parts[i] ?? [];
      const isErased = !salt.some(Boolean);
      check(salt.length === 16 && (isErased ? e.erased_by && (text ?? blank) === blank : text !== undefined));
      digests.push(isErased ? kept.subarray(used, (used += 32)) : sha(salt, text));
    }
    check(e.hash === mark + sha(inChain2 ? previous : chain1, when, lasting, digests).toString("hex", 4));
    inChain2 = true;
  }
  if (e.erased_by) unrecorded.set(`${id}`, sha(when, whole).toString("hex"));
  for (const [erased, left] of Object.entries(own && e.action === "audit.erased" ? e.metadata.entries : {})) {
    if (unrecorded.get(erased) === left) unrecorded.delete(erased);
  }
  previous = hash;
}
if (unrecorded.size) throw new Error(`no erasure accounts for the entries ${[...unrecorded.keys()]}`);
console.log(`${id}:${previous.toString("hex")}`);
