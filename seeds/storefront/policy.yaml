# A shop with a product builder. The admin role counts only after MFA.
name: storefront

platform:
  roles: [super-admin, owner, admin, designer, sales-rep, member]
  admin_role: super-admin
  default_role: member
  roles_per_user: one
  import_only_roles: [owner]
  mfa_roles: [super-admin]
  token_role: {claim: app_metadata.role, role: super-admin}
  levels: {owner: 1, admin: 2, designer: 3, sales-rep: 4, member: 5}
  permissions:
    roles.manage: [super-admin, owner]
    billing.manage: [super-admin, owner, admin]
    members.manage: [super-admin, owner, admin]
    invites.manage: [super-admin, owner, admin]
    rules.manage: [super-admin, owner, admin]
    agencies.create: [super-admin, owner, admin]
    products.manage: [super-admin, owner, admin, designer]
    designs.manage: [super-admin, owner, admin, designer]
    assets.manage: [super-admin, owner, admin, designer]
    quotes.manage: [super-admin, owner, admin, sales-rep]
    settings.manage: [super-admin, owner, admin, designer, sales-rep, member]
    quotes.view: [super-admin, owner, admin, sales-rep:own, member:own]
    quotes.update: [super-admin, owner, admin, sales-rep:own]
  role_labels:
    super-admin: {label: Super admin, description: "Runs the whole shop, after two-step verification."}
    owner: {label: Owner, description: "Owns a shop, and manages its roles."}
    admin: {label: Admin, description: "Manages products, quotes, members and billing."}
    designer: {label: Designer, description: "Manages products, designs and assets."}
    sales-rep: {label: Sales rep, description: Manages quotes.}
    member: {label: Member, description: Sees their own quotes.}
  permission_labels:
    roles.manage: {label: Manage roles, description: Decide who holds which role.}
    billing.manage: {label: Manage billing, description: Change the plan and how it is paid for.}
    members.manage: {label: Manage members, description: Look after the people who work in the shop.}
    invites.manage: {label: Manage invitations, description: Look after the invitations to the shop.}
    rules.manage: {label: Manage rules, description: Set the rules of the product builder.}
    products.manage: {label: Manage products, description: "Add, change and remove products."}
    designs.manage: {label: Manage designs, description: "Add, change and remove designs."}
    assets.manage: {label: Manage assets, description: "Look after colors, palettes, fonts and graphics."}
    quotes.manage: {label: Manage quotes, description: Make and send quotes.}
    quotes.view: {label: View quotes, description: See quotes and their prices.}
    quotes.update: {label: Update quotes, description: Change a quote that was made.}
    settings.manage: {label: Manage settings, description: Change the settings.}

agency:
  label: team account
  roles: [owner, admin, designer, sales-rep, member]
  owner_role: owner
  admin_role: admin
  default_role: member
  former_owner_role: admin
  agencies_per_user: many
  permissions:
    roles.manage: [owner, platform/super-admin]
    members.edit: [owner, platform/super-admin]
    members.invite_admin: [owner, platform/super-admin]
    agency.delete: [owner, platform/super-admin]
    agency.transfer: [owner, platform/super-admin]
    billing.manage: [owner, admin, platform/super-admin]
    members.manage: [owner, admin, platform/super-admin]
    invites.manage: [owner, admin, platform/super-admin]
    rules.manage: [owner, admin, platform/super-admin]
    members.view: [owner, admin, platform/super-admin]
    members.invite: [owner, admin, platform/super-admin]
    members.remove: [owner, admin, platform/super-admin]
    invitations.view: [owner, admin, platform/super-admin]
    invitations.revoke: [owner, admin, platform/super-admin]
    activity.view: [owner, admin, platform/super-admin]
    agency.edit: [owner, admin, platform/super-admin]
    agency.brand: [owner, admin, platform/super-admin]
    products.manage: [owner, admin, designer, platform/super-admin]
    designs.manage: [owner, admin, designer, platform/super-admin]
    assets.manage: [owner, admin, designer, platform/super-admin]
    quotes.manage: [owner, admin, sales-rep, platform/super-admin]
    settings.manage: [owner, admin, designer, sales-rep, member, platform/super-admin]
    agency.view: [owner, admin, designer, sales-rep, member, platform/super-admin]
    quotes.view: [owner, admin, sales-rep:own, member:own, platform/super-admin]
    quotes.update: [owner, admin, sales-rep:own, platform/super-admin]
  role_labels:
    owner: {label: Owner, description: "Can do everything, also change roles and delete the account."}
    admin: {label: Admin, description: "Manages products, quotes, members and billing."}
    designer: {label: Designer, description: "Manages products, designs and assets."}
    sales-rep: {label: Sales rep, description: Manages quotes.}
    member: {label: Member, description: Sees their own quotes.}

routes:
  sign_in: /sign-in
  verify_mfa: /verify
  denied: /
  home: /
  paths:
    /: [public]
    /builder/*: [public]
    /home: [super-admin, owner, admin, designer, sales-rep]
    /home/products/*: [super-admin, owner, admin, designer]
    /home/designs/*: [super-admin, owner, admin, designer]
    /home/assets/*: [super-admin, owner, admin, designer]
    /home/quotes/*: [super-admin, owner, admin, sales-rep]
    /home/settings/*: [super-admin, owner, admin, sales-rep]
    /admin/*: [super-admin]

navigation:
  - {label: Home, path: /home, roles: [super-admin, owner, admin, designer]}
  - {label: Products, path: /home/products, roles: [super-admin, owner, admin, designer]}
  - {label: Designs, path: /home/designs, roles: [super-admin, owner, admin, designer]}
  - label: Assets
    path: /home/assets
    roles: [super-admin, owner, admin, designer]
    children:
      - {label: Colors, path: /home/assets/colors}
      - {label: Palettes, path: /home/assets/palettes}
      - {label: Fonts, path: /home/assets/fonts}
      - {label: Graphics, path: /home/assets/graphics}
  - {label: Quotes, path: /home/quotes, roles: [super-admin, owner, admin, sales-rep]}
  - {label: Settings, path: /home/settings, roles: [super-admin, owner, admin, sales-rep]}
  - {label: Admin, path: /admin, roles: [super-admin]}
