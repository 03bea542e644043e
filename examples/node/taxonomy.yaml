version: 1

categories:
  billing: [invoice_paid]
  security:
    severity: 8
    events: [sign_in_failed]

sensitivity:
  labels:
    personal:
      description: Identifies a person
      fields: [payer_email, source_ip]

events:
  invoice_paid:
    description: An invoice was settled
    fields:
      actor_id: { required: true }
      cents: { type: int, required: true }
      payer_email: { type: string }
  sign_in_failed:
    description: A sign-in was refused
    fields:
      actor_id: { required: true }
      reason: { enum: [wrong_password, locked] }
