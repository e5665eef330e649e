# A change feed that a service can build on. cache.py is a consumer of it.
broker: ${BROKER_URL}
primary:
  url: ${DATABASE_URL}
  exclude-columns: [public.users.password_hash]
routes:
  - name: feed
    tables: [public.*, "!public.sessions"]
    snapshot: true
    body: debezium
    exchange: amq.topic
    key: "{schema}.{table}.{op}"
    unroutable: keep
