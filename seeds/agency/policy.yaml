# A learning platform with three independent layers: a platform role, at most one agency, and folder shares.
name: agency

platform:
  roles: [ADMIN, AGENCY, CREATOR, REVIEWER, LEARNER]
  admin_role: ADMIN
  default_role: LEARNER
  roles_per_user: one
  import_only_roles: [AGENCY] # legacy
  view_as:
    ADMIN: [AGENCY, CREATOR, REVIEWER, LEARNER]
    CREATOR: [REVIEWER, LEARNER]
    REVIEWER: [LEARNER]
  permissions:
    agencies.create: [ADMIN, AGENCY, CREATOR]
    folders.create: [ADMIN, AGENCY, CREATOR]
  role_labels:
    ADMIN: {label: Admin, description: Runs the platform and manages its users.}
    AGENCY: {label: Agency, description: Runs an agency. New accounts no longer get this role.}
    CREATOR: {label: Creator, description: "Makes courses, and can start an agency."}
    REVIEWER: {label: Reviewer, description: Reviews what creators make.}
    LEARNER: {label: Learner, description: Takes courses.}

agency:
  roles: [OWNER, ADMIN, CREATOR, REVIEWER]
  owner_role: OWNER
  admin_role: ADMIN
  former_owner_role: ADMIN
  agencies_per_user: one
  invitees: users
  invitation_days: 7
  token_limits: shown
  eligibility: # by platform role
    admins: [ADMIN]
    owners: [AGENCY]
    barred: [LEARNER]
    joins_as:
      CREATOR: [CREATOR, ADMIN]
      REVIEWER: [REVIEWER, ADMIN]
  view_as_limits: # previewed platform role: the most that an agency role counts as
    CREATOR: CREATOR
    REVIEWER: REVIEWER
    LEARNER: none
  permissions:
    agency.view: [OWNER, ADMIN, CREATOR, REVIEWER]
    members.view: [OWNER, ADMIN]
    members.invite: [OWNER, ADMIN]
    invitations.view: [OWNER, ADMIN]
    invitations.revoke: [OWNER, ADMIN]
    activity.view: [OWNER, ADMIN]
    billing.manage: [OWNER, ADMIN]
    members.invite_admin: [OWNER]
    members.edit: [OWNER]
    members.remove: [OWNER]
    agency.edit: [OWNER]
    agency.brand: [OWNER]
    agency.delete: [OWNER]
    agency.transfer: [OWNER]
  role_labels:
    OWNER: {label: Owner, description: "Manages the agency and its members, and can delete it."}
    ADMIN: {label: Admin, description: Invites members and manages billing.}
    CREATOR: {label: Creator, description: Makes courses for the agency.}
    REVIEWER: {label: Reviewer, description: Reviews the agency’s courses.}
  permission_labels:
    billing.manage: {label: Manage billing, description: Change the plan and how it is paid for.}

folder:
  roles: [owner, admin, edit, view]
  owner_role: owner
  former_owner_role: admin
  permissions:
    folder.view: [view, edit, admin, owner]
    folder.edit: [edit, admin, owner]
    folder.share: [admin, owner]
    folder.delete: [owner]
    folder.transfer: [owner]
  role_labels:
    owner: {label: Owner, description: "Can do everything, also delete the folder or hand it on."}
    admin: {label: Admin, description: Can edit the folder and share it.}
    edit: {label: Editor, description: Can view and edit the folder.}
    view: {label: Viewer, description: Can view the folder.}

routes:
  paths:
    /: [public]
    /sign-in: [public]
    /sign-up: [public]
    /access-revoked: [public]
    /admin/*: [ADMIN]
    /creator/*: [CREATOR, ADMIN]
    /reviewer/*: [REVIEWER]
    /learner/*: [LEARNER]

navigation:
  - {label: Admin, path: /admin, roles: [ADMIN]}
  - {label: Create, path: /creator, roles: [CREATOR, ADMIN]}
  - {label: Review, path: /reviewer, roles: [REVIEWER]}
  - {label: Learn, path: /learner, roles: [LEARNER]}
