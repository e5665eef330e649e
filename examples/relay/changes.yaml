# Every change to users (see changes.sql), with the old and the new row, to a fanout exchange.
broker: ${BROKER_URL}
primary:
  url: ${DATABASE_URL}
routes:
  - {name: user-changes, table: public.users, body: change, exchange: replication}
