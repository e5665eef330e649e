# One primary and two replicas. See what it means with: pgwarren check --offline -c pgwarren.yaml
stream: shop
broker: amqp://warren:${BROKER_PASSWORD}@mq.example.com

primary:
  url: postgres://warren:${PRIMARY_PASSWORD}@db1.example.com/shop
  tables: [public.*, "!public.sessions"]
  exclude-columns: [public.users.password_hash] # never leaves the primary

replicas:
  # Everything that is published. Its password is in ~/.pgpass or PGPASSWORD.
  standby:
    url: postgres://warren@db2.example.com/shop

  # Two tables, with some rows and columns held back.
  germany:
    url: postgres://warren@db3.example.com/reports
    tables: [public.users, public.orders]
    verify-every: 24h # written out, it also covers the table with a rule
    rules:
      public.users:
        into: crm.people
        where: country = 'DE'
        drop: [phone]
        set:
          email: md5(email)
