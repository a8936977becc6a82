# Software sold to organizations. Platform roles are for staff; customers have none.
name: saas

platform:
  roles: [platform_admin, platform_developer, platform_support]
  admin_role: platform_admin
  roles_per_user: at_most_one
  permissions:
    agencies.create: [everyone]
    users.view: [platform_admin, platform_support]
    agencies.list: [platform_admin, platform_support]
    support.access: [platform_admin, platform_support]
    system.view: [platform_admin, platform_developer]
    logs.view: [platform_admin, platform_developer]
    errors.view: [platform_admin, platform_developer]
    playground.use: [platform_admin, platform_developer]
    schema.view: [platform_admin, platform_developer]
    users.impersonate: [platform_admin]
    analytics.view: [platform_admin]
    migrations.run: [platform_admin]
  role_labels:
    platform_admin: {label: Platform admin, description: "Runs the service, and can enter every organization."}
    platform_developer: {label: Developer, description: "Sees the system, its logs and its errors."}
    platform_support: {label: Support, description: Looks up users and organizations to help them.}
  permission_labels:
    support.access: {label: Use support tools, description: Open the tools with which customers are helped.}
    logs.view: {label: View logs, description: Read the application’s logs.}
    errors.view: {label: View errors, description: See the errors that the application reports.}
    playground.use: {label: Use the playground, description: Try the application’s API.}
    schema.view: {label: View the schema, description: See how the application’s database is laid out.}
    analytics.view: {label: View platform analytics, description: See figures about all organizations.}
    migrations.run: {label: Run migrations, description: Change the application’s database.}

agency:
  label: organization
  roles: [owner, admin, member, viewer]
  owner_role: owner
  admin_role: admin
  default_role: member
  former_owner_role: admin
  agencies_per_user: many
  invitees: anyone
  transfer_to: [admin, member]
  permissions:
    agency.view: [owner, admin, member, viewer, platform/platform_admin, platform/platform_support]
    members.view: [owner, admin, member, viewer, platform/platform_admin]
    data.view: [owner, admin, member, viewer, platform/platform_admin]
    agency.delete: [owner, platform/platform_admin]
    agency.transfer: [owner]
    billing.view: [owner]
    billing.manage: [owner]
    payment.update: [owner]
    invoices.view: [owner]
    agency.edit: [owner, admin]
    agency.brand: [owner, admin]
    members.invite: [owner, admin]
    members.invite_admin: [owner, admin]
    members.edit: [owner, admin]
    members.remove: [owner, admin]
    invitations.view: [owner, admin]
    invitations.revoke: [owner, admin]
    activity.view: [owner, admin]
    agency.review: [owner, admin]
    agency.security: [owner, admin]
    agency.keys: [owner, admin]
    agency.directory: [owner, admin]
    agency.personal_keys: [owner, admin, member]
    analytics.view: [owner, admin]
    data.export: [owner, admin]
    resources.create: [owner, admin, member]
    comments.create: [owner, admin, member]
    resources.edit: [owner, admin, member:own]
    resources.delete: [owner, admin, member:own]
  role_labels:
    owner: {label: Owner, description: "Can do everything, also manage billing and delete the organization."}
    admin: {label: Admin, description: "Manages members, settings and everyone’s work."}
    member: {label: Member, description: "Creates and comments, and changes their own work."}
    viewer: {label: Viewer, description: "Can look, but not change anything."}
  permission_labels:
    data.view: {label: View data, description: See the organization’s work.}
    data.export: {label: Export data, description: Download the organization’s work.}
    billing.view: {label: View billing, description: See the plan and what it costs.}
    billing.manage: {label: Manage billing, description: Change or cancel the plan.}
    payment.update: {label: Change the payment method, description: Set the card or account that is charged.}
    invoices.view: {label: View invoices, description: See and download invoices.}
    analytics.view: {label: View analytics, description: See figures about the organization’s use.}
    resources.create: {label: Create resources, description: Add new work.}
    resources.edit: {label: Edit resources, description: Change work that is there.}
    resources.delete: {label: Delete resources, description: Remove work for good.}
    comments.create: {label: Write comments, description: Comment on anyone’s work.}
