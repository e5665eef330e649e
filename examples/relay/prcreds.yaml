# A postrabbit file: NOTIFY on `urlwork` goes to the exchange `urlwork` with the key `todo`.
postgresurl: postgres://postgres:postgres@localhost:5432/postgres?sslmode=disable
rabbitmqurl: amqp://guest:guest@localhost
