version: 1
app_name: shop
host: ${HOST_NAME:-web-1}

outputs:
  # What an operator watches: no personal data.
  console:
    type: stdout
    exclude_labels: [personal]

  # What an auditor gets: everything, signed and chained.
  trail:
    type: file
    file:
      path: ${AUDIT_DIR}/audit.log
      max_size_mb: 1
      max_backups: 3
    hmac:
      enabled: true
      chain: true
      algorithm: HMAC-SHA-256
      salt:
        version: k1
        value: ${AUDIT_KEY}
