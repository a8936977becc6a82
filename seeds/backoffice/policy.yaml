# Staff of an exam-booking office, whose business data lives in another system.
name: backoffice
sign_up: closed

platform:
  roles: [super_admin, admin, coordinator, viewer]
  admin_role: super_admin
  default_role: viewer
  roles_per_user: one
  permissions:
    bookings.view: [super_admin, admin, coordinator, viewer]
    exams.view: [super_admin, admin, coordinator, viewer]
    analytics.view: [super_admin, admin, coordinator, viewer]
    bookings.create: [super_admin, admin, coordinator]
    analytics.export: [super_admin, admin, coordinator]
    bookings.cancel: [super_admin, admin]
    bookings.batch_cancel: [super_admin, admin]
    exams.create: [super_admin, admin]
    exams.edit: [super_admin, admin]
    exams.activate: [super_admin, admin]
    users.view: [super_admin, admin]
    exams.delete: [super_admin]
    analytics.audit_logs: [super_admin]
    users.grant_roles: [super_admin]
    users.revoke_roles: [super_admin]
  role_labels:
    super_admin: {label: Super admin, description: "Can do everything, also give roles and delete exams."}
    admin: {label: Admin, description: Manages exams and bookings.}
    coordinator: {label: Coordinator, description: Makes bookings and exports figures.}
    viewer: {label: Viewer, description: "Can look at exams, bookings and figures."}
  permission_labels:
    bookings.view: {label: View bookings, description: See who is booked for which exam.}
    bookings.create: {label: Create bookings, description: Book someone for an exam.}
    bookings.cancel: {label: Cancel a booking, description: Cancel one booking at a time.}
    bookings.batch_cancel: {label: Cancel many bookings, description: Cancel several bookings at once.}
    exams.view: {label: View exams, description: See exams and their dates.}
    exams.create: {label: Create exams, description: Add an exam.}
    exams.edit: {label: Edit exams, description: Change an exam’s details.}
    exams.activate: {label: Activate exams, description: "Open an exam for booking, or close it."}
    exams.delete: {label: Delete exams, description: Remove an exam for good.}
    analytics.view: {label: View analytics, description: See figures about exams and bookings.}
    analytics.export: {label: Export analytics, description: Download those figures.}
    analytics.audit_logs: {label: View the office’s logs, description: See who changed which exam or booking.}
