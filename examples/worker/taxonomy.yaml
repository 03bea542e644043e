version: 1

categories:
  documents: [document_read]

events:
  document_read:
    description: A document was served
    fields:
      target_id: { required: true }
