version: 1
sensitivity:
  labels:
    pii:
      fields: [email]
categories:
  billing: [invoice_paid]
  security:
    severity: 8
    events: [login_failed]
events:
  invoice_paid:
    fields:
      actor_id: { required: true }
      email: {}
  login_failed:
    fields:
      actor_id: { required: true }
