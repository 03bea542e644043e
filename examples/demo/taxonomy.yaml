# One taxonomy for the page, the backend and the Worker. Each may send only its own category.
#
# `source_tier` is filled in by the backend. Ingest discards whatever a sender says in a field whose name
# starts with `source_`, so unlike `_origin` it cannot be forged.
version: 1

categories:
  page: [email_revealed, members_searched]
  backend: [server_started, member_suspended, member_restored]
  worker: [members_exported]

events:
  email_revealed:
    description: A member's email address was shown
    fields:
      target_id: { required: true }
      source_tier: { enum: [page] }
  members_searched:
    description: The list of members was searched
    severity: 3
    fields:
      search_text: { type: string, required: true }
      source_tier: { enum: [page] }

  server_started:
    description: The backend started
    severity: 3
    fields:
      source_tier: { enum: [backend] }
  member_suspended:
    description: A member lost access
    severity: 7
    fields:
      actor_id: { required: true }
      target_id: { required: true }
      outcome: { required: true }
      source_tier: { enum: [backend] }
  member_restored:
    description: A member got access back
    fields:
      actor_id: { required: true }
      target_id: { required: true }
      outcome: { required: true }
      source_tier: { enum: [backend] }

  members_exported:
    description: The list of members was downloaded
    severity: 7
    fields:
      requested_by: { type: string, required: true }
      rows: { type: int, required: true }
      source_tier: { enum: [worker] }
