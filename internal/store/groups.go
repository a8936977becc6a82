package store

// Reads are the queries that run under row-level security, unless the system asks.
type Reads struct {
	Users       UserReads
	Domains     DomainReads
	Grants      GrantReads
	CustomRoles CustomRoleReads
	Agencies    AgencyReads
	Audit       AuditReads
	Policies    PolicyReads
	Keys        KeyReads
	Doctor      DoctorReads
	Upkeep      UpkeepReads
	Secrets     SecretReads
}

// Records are the writes under row-level security that change nobody's access, and so need no lock.
type Records struct {
	Upkeep     UpkeepRecords
	Secrets    SecretRecords
	Mail       MailRecords
	Deliveries DeliveryRecords
}

// Writes are the writes that need the write lock.
type Writes struct {
	Users    UserWrites
	Agencies AgencyWrites
	Upkeep   UpkeepWrites
	Secrets  SecretWrites
}

// Guarded is every query that row-level security applies to.
type Guarded struct {
	Reads   Reads
	Records Records
	Writes  Writes
}

// Guarded returns them as the caller.
func (tx *Tx) Guarded() Guarded { return guardedOn(tx.asCaller()) }

// GuardedWithoutRLS returns them outside row-level security.
func (tx *Tx) GuardedWithoutRLS() Guarded { return guardedOn(tx.asOwner()) }

func guardedOn(c conn) Guarded {
	reads := Reads{
		UserReads{c}, DomainReads{c}, GrantReads{c}, CustomRoleReads{c}, AgencyReads{c}, AuditReads{c},
		PolicyReads{c}, KeyReads{c}, DoctorReads{c}, UpkeepReads{c}, SecretReads{c},
	}
	records := Records{UpkeepRecords{reads.Upkeep}, SecretRecords{reads.Secrets}, MailRecords{c}, DeliveryRecords{c}}
	return Guarded{reads, records, Writes{
		UserWrites{reads.Users}, AgencyWrites{reads.Agencies}, UpkeepWrites{records.Upkeep}, SecretWrites{records.Secrets},
	}}
}

// CrossDomainWrites add to those reads the changes of accounts that no row policy allows, and the later parts of
// removals, which outlast their caller's role.
type CrossDomainWrites struct {
	CrossDomainReads
	AccountChanges
	Removals RemovalWrites
}

// NoRLS returns the queries that pass by the row policies of users and domains.
func (tx *Tx) NoRLS() CrossDomainWrites {
	c := tx.asOwner()
	return CrossDomainWrites{CrossDomainReads{AccountLookups{c}}, AccountChanges{c}, RemovalWrites{c}}
}
