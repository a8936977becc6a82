package domain

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// ChainHead names the audit log up to one entry: its hash covers every entry before it.
type ChainHead struct {
	ID   int64
	Hash [sha256.Size]byte
}

// String is the form in which a head is kept elsewhere, "<id>:<hash>".
func (h ChainHead) String() string { return fmt.Sprintf("%d:%x", h.ID, h.Hash) }

// ParseChainHead undoes String.
func ParseChainHead(field, text string) (ChainHead, error) {
	idText, hashText, _ := strings.Cut(strings.TrimSpace(text), ":")
	id, idErr := strconv.ParseInt(idText, 10, 64)
	hash, err := hex.DecodeString(hashText)
	if idErr != nil || err != nil || id < 1 || len(hash) != sha256.Size {
		return ChainHead{},
			Invalid(field, "must be a head that \"rolecall audit verify\" printed: an entry's id, a colon and 64 hex digits")
	}
	return ChainHead{id, [sha256.Size]byte(hash)}, nil
}

// chain2Mark starts every hash of chain 2, so that its entry cannot pass for an erased one of chain 1.
const chain2Mark = "\xc2\xc2\xc2\xc2"

// encode is the bytes by which an entry's id, its time and some fields enter a hash, after the previous one.
func (e *AuditEntry) encode(previous []byte, fields ...string) []byte {
	data := append(make([]byte, 0, 640+len(e.Metadata)), previous...)
	data = binary.BigEndian.AppendUint64(data, uint64(e.ID))                    //nolint:gosec // The bits are hashed.
	data = binary.BigEndian.AppendUint64(data, uint64(e.CreatedAt.UnixMicro())) //nolint:gosec // Likewise.
	for _, field := range fields {
		//nolint:gosec // PostgreSQL holds no text of 4 GiB.
		data = append(binary.BigEndian.AppendUint32(data, uint32(len(field))), field...)
	}
	return data
}

// Chain1Hash hashes every field as it stands.
func (e *AuditEntry) Chain1Hash(previous []byte) string {
	return fmt.Sprintf("%x", sha256.Sum256(e.encode(previous, e.Source, e.ActorID, e.ActorLabel, e.ViaID, e.ViaLabel,
		e.Action, e.TargetType, e.TargetID, e.TargetLabel, e.Domain, string(e.Metadata), e.IP, e.UserAgent)))
}

// Fingerprint is how the record of an erasure says what it left of an entry.
func (e *AuditEntry) Fingerprint() string { return e.Chain1Hash(nil) }

// lastingHash hashes all that no erasure changes, followed by some more bytes.
func (e *AuditEntry) lastingHash(previous, more []byte) [sha256.Size]byte {
	targetID, outline := e.TargetID, ""
	if e.hasPersonalTargetID() {
		targetID = ""
	}
	if e.Source == SourceRolecall {
		outline = e.outline()
	}
	return sha256.Sum256(append(e.encode(previous, e.Source, e.ActorID, e.ViaID, e.Action, e.TargetType, targetID,
		e.Domain, e.Tenant, outline), more...))
}

// chain2Hash repeats the database's rolecall.hashed, so that verifying trusts no function that lives beside the log.
// It is empty for an entry whose salts do not fit it.
func (e *AuditEntry) chain2Hash(previous []byte) string {
	digests, fit := e.partDigests()
	if !fit {
		return ""
	}
	hash := e.lastingHash(previous, bytes.Join(digests, nil))
	copy(hash[:], chain2Mark)
	return hex.EncodeToString(hash[:])
}

// ErasureAction is that of the entry which records an erasure from others. Its metadata is an ErasureRecord.
const ErasureAction = "audit.erased"

// ErasureRecord gives the fingerprint of each entry from which something was erased, by its id.
type ErasureRecord struct {
	Entries map[int64]string `json:"entries"`
}

// Chain checks audit entries, handed to it oldest first. Its zero value is at the start of the log.
type Chain struct {
	// Kept, if set, is a head that was noted earlier. The log must still lead through it.
	Kept ChainHead
	// Erased counts the entries from which a person was erased.
	Erased int64

	head ChainHead
	// previous is what the next entry of the same chain continues, and chain1 what the first of chain 2 does.
	previous, chain1 []byte
	inChain2         bool
	// unrecorded are the fingerprints of the erased entries whose record is yet to come.
	unrecorded map[int64]string
	// doubt is a fault of some erased entry of chain 1. Their records may yet tell which.
	doubt error
}

func brokenChain(reason string, id int64, format string, args ...any) error {
	return Conflict(reason, "The audit log is broken at entry %d: %s", id, fmt.Sprintf(format, args...))
}

// Add fails for the first entry that was altered, or that follows a gap.
func (c *Chain) Add(e *AuditEntry) error {
	hash, err := hex.DecodeString(e.Hash)
	switch due := c.head.ID + 1; {
	case e.ID > due:
		return brokenChain("entry_missing", due, "it is missing.")
	case e.ID < due:
		return brokenChain("entry_altered", e.ID, "it is out of place, so it was altered or inserted.")
	case err != nil || len(hash) != sha256.Size || !c.continues(e, hash):
		return brokenChain("entry_altered", e.ID, "it was altered, or one before it was altered and given a new hash.")
	case e.ID == c.Kept.ID && !bytes.Equal(hash, c.Kept.Hash[:]):
		return brokenChain("head_mismatch", e.ID,
			"its hash is not that of the kept head, so the log up to here was rewritten.")
	}
	c.head, c.previous = ChainHead{e.ID, [sha256.Size]byte(hash)}, hash
	c.matchErasures(e)
	return nil
}

// continues reports whether an entry has the hash that it must have here.
func (c *Chain) continues(e *AuditEntry, hash []byte) bool {
	switch {
	case len(e.Salts) == 0:
		digest := e.lastingHash(c.chain1, hash)
		c.chain1 = digest[:]
		return !c.inChain2 && (e.Hash == e.Chain1Hash(c.previous) ||
			e.ErasedBy != 0 && !bytes.HasPrefix(hash, []byte(chain2Mark)))
	case c.inChain2:
		return e.Hash == e.chain2Hash(c.previous)
	}
	c.inChain2 = true
	if e.Hash == e.chain2Hash(c.chain1) {
		return true
	}
	c.doubt = brokenChain("entry_altered", e.ID, "it was altered, or an erased one before it was.")
	return c.Erased > 0
}

// matchErasures holds each erased entry to a later record of just that erasure.
func (c *Chain) matchErasures(e *AuditEntry) {
	if e.ErasedBy != 0 {
		if c.Erased++; c.unrecorded == nil {
			c.unrecorded = map[int64]string{}
		}
		c.unrecorded[e.ID] = e.Fingerprint()
	}
	var record ErasureRecord
	if e.Action == ErasureAction && e.Source == SourceRolecall && json.Unmarshal(e.Metadata, &record) == nil {
		for id, fingerprint := range record.Entries {
			if c.unrecorded[id] == fingerprint {
				delete(c.unrecorded, id)
			}
		}
	}
}

// End returns the head. It fails if the entries stop before the kept head, or before the id known to be the last, and
// for an erasure that nothing records.
func (c *Chain) End(last int64) (ChainHead, error) {
	if last = max(last, c.Kept.ID); c.head.ID < last {
		return c.head, brokenChain("entry_missing", c.head.ID+1,
			"it is missing. The log was cut off, and once ran to entry %d.", last)
	}
	if len(c.unrecorded) > 0 {
		return c.head, brokenChain("entry_altered", slices.Min(slices.Collect(maps.Keys(c.unrecorded))),
			"it was altered. It is marked as erased, but no erasure left it like this.")
	}
	return c.head, c.doubt
}
