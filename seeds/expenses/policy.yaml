# Companies with departments, expenses and contracts. A role says who someone is, and a condition says when.
name: expenses

attributes:
  resource: {status: string, amount: number} # an expense is a row of your own, so a check brings these

platform:
  roles: [staff]
  admin_role: staff
  roles_per_user: at_most_one
  permissions:
    agencies.create: [everyone]
  role_labels:
    staff: {label: Staff, description: Runs the service for all of its customers.}

agency:
  label: company
  label_plural: companies
  roles: [owner, admin, finance, legal, member]
  owner_role: owner
  admin_role: legal # it lifts holds and opens what is confidential, so only the owner gives it
  default_role: member
  former_owner_role: admin
  invitees: anyone
  includes: {owner: [admin], admin: [member], finance: [member], legal: [member]}
  attributes:
    plan: {type: string, default: free} # only your backend sets it
  permissions:
    agency.view: [member]
    members.view: [member]
    agency.personal_keys: [member]
    agency.edit: [admin]
    members.invite: [admin]
    members.invite_admin: [owner]
    members.edit: [admin]
    members.remove: [admin]
    invitations.view: [admin]
    invitations.revoke: [admin]
    activity.view: [admin]
    agency.review: [admin]
    agency.security: [admin]
    agency.keys: [admin]
    agency.directory: [admin]
    department.create: [admin]
    agency.delete: [owner]
    agency.transfer: [owner]
    reports.export:
      holders: [admin, finance]
      when: "domain.plan == 'enterprise'"
  role_labels:
    owner: {label: Owner, description: "Can do all that an admin can, appoint legal staff and delete the company."}
    admin: {label: Admin, description: "Manages members, departments, expenses and contracts."}
    finance: {label: Finance, description: Sees and approves the expenses of every department.}
    legal: {label: Legal, description: "Manages all contracts, also confidential ones, and puts them on hold."}
    member: {label: Member, description: Sees the company and who is in it.}
  permission_labels:
    members.invite_admin: {label: Appoint legal staff, description: Give someone the role Legal.}
    reports.export: {label: Export reports, description: "Download spending reports, on the enterprise plan."}

kinds:
  department:
    parents: [agency]
    roles: [manager, member]
    roles_per_user: one
    includes: {manager: [member]}
    grant_attributes: {limit: number}
    permissions:
      department.view: [member, agency/admin, agency/finance, agency/legal]
      department.edit: [agency/admin]
      department.share: [manager, agency/admin]
      department.delete: [agency/admin]
      contract.create: [manager, agency/admin, agency/legal]
      expense.submit: [member, agency/admin]
      expense.view: [manager, member:own, agency/admin, agency/finance]
      expense.approve:
        holders:
          - {role: manager, when: "resource.amount <= grant.limit"}
          - agency/admin
          - agency/finance
        when: "resource.status == 'submitted' && resource.owner != user.id"
    role_labels:
      manager: {label: Manager, description: "Manages the department, and approves expenses up to their limit."}
      member: {label: Member, description: Submits expenses and reads the department’s contracts.}
    permission_labels:
      expense.submit: {label: Submit expenses, description: Ask to be paid back.}
      expense.view: {label: View expenses, description: See expenses and how far they have come.}
      expense.approve: {label: Approve expenses, description: Approve an expense that someone else has submitted.}

  contract:
    parents: [department]
    roles: [editor, viewer]
    includes: {editor: [viewer]}
    attributes:
      hold: {type: bool, default: false, set_by: contract.hold}
      blocked: {type: list, default: [], set_by: contract.hold}
    when: "!(user.id in domain.blocked)"
    always_inherits: [agency/legal] # a confidential contract is restricted, and open only to these and its own people
    permissions:
      contract.view: [viewer, department/member, agency/admin, agency/legal]
      contract.edit:
        holders: [editor, department/manager, agency/admin, agency/legal]
        when: "!domain.hold"
      contract.share: [department/manager, agency/admin, agency/legal]
      contract.hold: [agency/legal]
      contract.delete:
        holders: [department/manager, agency/admin, agency/legal]
        when: "!domain.hold"
    role_labels:
      editor: {label: Editor, description: "Can read the contract, and edit it unless it is on hold."}
      viewer: {label: Viewer, description: Can read the contract.}
    permission_labels:
      contract.hold: {label: Put contracts on hold, description: "Freeze a contract, or keep named people out of it."}
