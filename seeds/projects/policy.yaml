# Organizations with teams, projects and documents. Access flows down the tree, and a team can be given a role.
name: projects

platform:
  roles: [staff]
  admin_role: staff
  roles_per_user: at_most_one
  permissions:
    agencies.create: [everyone]
  role_labels:
    staff: {label: Staff, description: Runs the service for all of its customers.}

agency:
  label: organization
  roles: [owner, admin, member]
  owner_role: owner
  admin_role: admin
  default_role: member
  former_owner_role: admin
  invitees: anyone
  directory_group: team # a group that Okta or Entra sends becomes a team
  includes: {owner: [admin], admin: [member]}
  group: [member] # "everyone in this organization" can be given a role
  custom_roles: [agency.view, billing.view, project.view, document.view, document.edit]
  permissions:
    agency.view: [member]
    members.view: [member]
    project.create: [member]
    agency.edit: [admin]
    agency.brand: [admin]
    members.invite: [admin]
    members.invite_admin: [admin]
    members.edit: [admin]
    members.remove: [admin]
    invitations.view: [admin]
    invitations.revoke: [admin]
    activity.view: [admin]
    agency.review: [admin]
    agency.security: [admin]
    agency.keys: [admin]
    agency.directory: [admin]
    agency.personal_keys: [member]
    billing.view: [admin]
    roles.manage: [admin]
    team.create: [admin]
    agency.delete: [owner]
    agency.transfer: [owner]
  role_labels:
    owner: {label: Owner, description: "Can do all that an admin can, and transfer or delete the organization."}
    admin: {label: Admin, description: "Manages members and teams, and every project and document."}
    member: {label: Member, description: "Sees members and teams, and can start projects."}
  permission_labels:
    billing.view: {label: View billing, description: See the plan and its invoices.}

kinds:
  team:
    parents: [agency]
    roles: [lead, member]
    includes: {lead: [member]}
    group: [member]
    grantees: [user, team] # teams nest
    permissions:
      team.view: [member, agency/member]
      team.edit: [lead, agency/admin]
      team.share: [lead, agency/admin]
      team.delete: [agency/admin]
    role_labels:
      lead: {label: Lead, description: "Belongs to the team, and decides who else does."}
      member: {label: Member, description: Gets all that is shared with the team.}

  project:
    parents: [agency]
    roles: [lead, editor, viewer]
    creator_role: lead
    includes: {lead: [editor], editor: [viewer]}
    grantees: [user, team, agency]
    permissions:
      project.view: [viewer, agency/admin]
      project.edit: [lead, agency/admin]
      project.share: [lead, agency/admin]
      project.delete: [lead, agency/admin]
      document.create: [editor, agency/admin]
    role_labels:
      lead: {label: Lead, description: Manages the project and all of its documents.}
      editor: {label: Editor, description: "Creates, edits and shares documents, and deletes their own."}
      viewer: {label: Viewer, description: Can read the project’s documents.}

  document:
    parents: [project, document]
    roles: [editor, viewer]
    includes: {editor: [viewer]}
    grantees: [user, team, everyone] # everyone takes document.share_publicly, or access.provision
    always_inherits: [agency/admin] # a document can be restricted, and is then closed to its project
    permissions:
      document.view: [viewer, project/viewer, agency/admin]
      document.edit: [editor, project/editor, agency/admin]
      document.share: [editor, project/editor, agency/admin]
      document.create: [editor, project/editor, agency/admin]
      document.delete: [project/lead, project/editor:own, agency/admin]
    role_labels:
      editor: {label: Editor, description: Can edit and share the document.}
      viewer: {label: Viewer, description: Can read the document.}
