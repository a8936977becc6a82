# Two roles, of which a user may hold both or neither. No agencies and no folders.
name: basic

platform:
  roles: [Admin, Member]
  admin_role: Admin
  default_role: Member
  roles_per_user: many
  permissions:
    profile.view: [Admin, Member:own]
    profile.edit: [Admin, Member:own]
    roles.view: [Admin, Member:own]
  role_labels:
    Admin: {label: Admin, description: Manages users and their roles.}
    Member: {label: Member, description: Can see and edit their own profile.}
  permission_labels:
    profile.view: {label: View profiles, description: See a user’s name and details.}
    profile.edit: {label: Edit profiles, description: Change a user’s name and details.}
    roles.view: {label: View roles, description: See which roles a user holds.}

routes:
  denied: /dashboard?error=unauthorized
  paths:
    /dashboard/*: [everyone]
    /admin/*: [Admin]

navigation:
  - {label: Dashboard, path: /dashboard}
  - {label: Admin, path: /admin, roles: [Admin]}
