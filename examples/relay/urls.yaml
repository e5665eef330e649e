# A work queue: each row inserted into urls (see urls.sql) arrives as {"id":1,"url":"..."}.
broker: ${BROKER_URL}
primary:
  url: ${DATABASE_URL}
routes:
  - name: urlwork
    table: public.urls
    ops: [insert]
    body: row
    exchange: urlwork
    key: todo
    content-type: text/plain
