version: 1

categories:
  reports: [report_viewed, report_exported]

events:
  report_viewed:
    description: A report was opened
    fields:
      target_id: { required: true }
  report_exported:
    description: A report was saved to the user's machine
    fields:
      target_id: { required: true }
      file_type: { enum: [csv, pdf], required: true }
