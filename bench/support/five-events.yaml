version: 1
categories:
  access: [signed_in, signed_out]
  data: [record_viewed, record_changed, report_exported]
sensitivity:
  labels:
    pii:
      fields: [email]
events:
  signed_in:
    description: A user signed in
    fields:
      actor_id: { required: true }
      email: { type: string }
  signed_out:
    description: A user signed out
    fields:
      actor_id: { required: true }
  record_viewed:
    description: A record was opened
    fields:
      target_id: { required: true }
  record_changed:
    description: A record was changed
    fields:
      target_id: { required: true }
      before: { type: json }
      after: { type: json }
  report_exported:
    description: A report was exported
    fields:
      rows: { type: int, required: true }
