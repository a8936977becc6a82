// Package feed is the format in which a server sends facts to a reader.
//
// A feed is a list of records. Each is a revision and then four texts, as in a domain.Fact, where a number is a uvarint
// and a text follows its length. A record of the kind "end" closes a snapshot, or one page of changes.
package feed

import (
	"bufio"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/follow"
)

// Format numbers the records and what they mean. Raise it with any change by which a reader that was built before
// would take the same facts and decide otherwise. A new kind of fact, or key of the policy, needs none: it refuses
// those.
const Format = 1

// withheld are the kinds that no check reads. They have sessions, addresses and identities.
var withheld = []domain.FactKind{domain.FactEmail, domain.FactInvitation, domain.FactQuota, domain.FactSession,
	domain.FactLink}

// Kinds are those that a reader gets, in the order of a snapshot.
var Kinds = slices.DeleteFunc(slices.Clone(domain.FactOrder), func(kind domain.FactKind) bool {
	return slices.Contains(withheld, kind)
})

// Conceal returns what a reader may get of a fact, if anything. Of keys that is an agency's, without name or digest.
func Conceal(fact domain.Fact) (_ domain.Fact, isSent bool, err error) {
	if fact.Kind != domain.FactKey {
		return fact, !slices.Contains(withheld, fact.Kind), nil
	}
	standIn := sha256.Sum256([]byte(fact.Object))
	if fact.Subject = hex.EncodeToString(standIn[:]); fact.Value == "" {
		return fact, true, nil
	}
	var key domain.Key
	if err := json.Unmarshal([]byte(fact.Value), &key); err != nil || key.AgencyID == "" {
		return fact, false, err
	}
	key.Name, key.Hint = "", ""
	value, err := json.Marshal(key)
	fact.Value = string(value)
	return fact, true, err
}

// Append writes one record.
func Append(to []byte, fact *domain.Fact) []byte {
	to = binary.AppendUvarint(to, uint64(fact.Revision)) //nolint:gosec // No revision is negative.
	for _, text := range [...]string{string(fact.Kind), fact.Subject, fact.Object, fact.Value} {
		to = append(binary.AppendUvarint(to, uint64(len(text))), text...)
	}
	return to
}

const (
	endKind = "end"
	// The values of an end that leads nowhere.
	pruned, rewound, migrated = "pruned", "rewound", "migrated"
)

// AppendEnd closes the facts of some changes.
func AppendEnd(to []byte, changes *follow.Changes) []byte {
	end := domain.Fact{Revision: changes.Revision, Kind: endKind, Subject: strconv.FormatInt(changes.Since, 10)}
	switch {
	case changes.Migrated:
		end.Value = migrated
	case changes.Rewound:
		end.Value = rewound
	case changes.Pruned:
		end.Value = pruned
	}
	return Append(to, &end)
}

// These are more than any fact has.
const maxText, maxRevision = 64 << 20, 1 << 62

var errMalformed = fmt.Errorf("%w: the feed is malformed", engine.ErrUnreadable)

// ReadPage hands over each fact up to the next end, and returns the changes without them. Its error is io.EOF only if
// the feed has no further page.
func ReadPage(from *bufio.Reader, take func(domain.Fact) error) (changes follow.Changes, err error) {
	if _, err := from.Peek(1); err != nil {
		return changes, err
	}
	var buffer []byte
	for {
		fact, isWhole := readBuffered(from)
		if !isWhole {
			fact, err = read(from, &buffer)
		}
		switch {
		case errors.Is(err, io.EOF):
			return changes, io.ErrUnexpectedEOF
		case err != nil:
			return changes, err
		case fact.Kind == endKind:
			return changesOf(fact)
		}
		if err := take(fact); err != nil {
			return changes, err
		}
	}
}

// readBuffered is the quick way for most records: those that have arrived whole, and whose texts are all short.
func readBuffered(from *bufio.Reader) (_ domain.Fact, isWhole bool) {
	arrived, _ := from.Peek(from.Buffered()) // That much is there.
	revision, end := binary.Uvarint(arrived)
	var starts [4]int
	for i := range starts {
		if end <= 0 || end >= len(arrived) || arrived[end] >= 0x80 {
			return domain.Fact{}, false
		}
		starts[i], end = end+1, end+1+int(arrived[end])
	}
	if end > len(arrived) || revision > maxRevision {
		return domain.Fact{}, false
	}
	all := string(arrived[:end])
	_, _ = from.Discard(end)
	return domain.Fact{Revision: int64(revision), Kind: domain.FactKind(all[starts[0] : starts[1]-1]),
		Subject: all[starts[1] : starts[2]-1], Object: all[starts[2] : starts[3]-1], Value: all[starts[3]:]}, true
}

// read makes one string of all four texts.
func read(from *bufio.Reader, buffer *[]byte) (domain.Fact, error) {
	revision, err := binary.ReadUvarint(from)
	var ends [4]int
	*buffer = (*buffer)[:0]
	for i := 0; err == nil && i < len(ends); i++ {
		var size uint64
		if size, err = binary.ReadUvarint(from); err == nil && (size > maxText || revision > maxRevision) {
			err = errMalformed
		} else if start := len(*buffer); err == nil {
			ends[i] = start + int(size) //nolint:gosec // It is at most maxText.
			*buffer = slices.Grow(*buffer, ends[i]-start)[:ends[i]]
			_, err = io.ReadFull(from, (*buffer)[start:])
		}
	}
	if err != nil {
		return domain.Fact{}, err
	}
	all := string(*buffer)
	return domain.Fact{Revision: int64(revision), Kind: domain.FactKind(all[:ends[0]]), //nolint:gosec // It is checked.
		Subject: all[ends[0]:ends[1]], Object: all[ends[1]:ends[2]], Value: all[ends[2]:]}, nil
}

func changesOf(end domain.Fact) (follow.Changes, error) {
	since, err := strconv.ParseInt(end.Subject, 10, 64)
	if err != nil || !slices.Contains([]string{"", pruned, rewound, migrated}, end.Value) {
		return follow.Changes{}, errMalformed
	}
	return follow.Changes{Since: since, Revision: end.Revision, Pruned: end.Value == pruned, Rewound: end.Value == rewound,
		Migrated: end.Value == migrated}, nil
}

// Renewal asks for a reader's lease.
type Renewal struct {
	Format   int    `json:"format" doc:"That of the feed, as the reader knows it."`
	Revision int64  `json:"revision" doc:"The revision that the reader has."`
	Identity string `json:"identity,omitempty" doc:"That revision's identity."`
	Name     string `json:"name,omitempty"`
	Version  string `json:"version,omitempty" doc:"That of the reader's code."`
}

// Lease is the answer to a Renewal. The reader must catch up before it answers under it.
type Lease struct {
	Milliseconds int64    `json:"milliseconds" doc:"Its length, from before it was asked for."`
	Permissions  []string `json:"permissions" doc:"Those of the reader's key."`
}
