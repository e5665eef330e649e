# A masked copy of shop.sql for developers. No real name or address reaches the replica.
#   export PRIMARY=postgres://... REPLICA=postgres://... MASK_SECRET=...
#   pgwarren check -c developers.yaml
#   pgwarren sync -c developers.yaml --once
primary:
  url: ${PRIMARY}
  tables: [public.*]
  streams:
    masked:
      tables: [users, orders]
      mask-secret: ${MASK_SECRET}
      rules:
        users:
          keep: [id, country]
          set:
            name: pgwarren.mask_name(name)
            email: pgwarren.mask_email(email)
            phone: pgwarren.mask_digits(phone)
            born: pgwarren.mask_month(born)

replicas:
  developers:
    url: ${REPLICA}
    stream: masked
