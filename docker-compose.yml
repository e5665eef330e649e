# A primary, a broker and two replicas, to try pgwarren on one machine. See docs/docker.md.

x-postgres: &postgres
  image: postgres:17
  environment:
    POSTGRES_USER: warren
    POSTGRES_PASSWORD: warren
    POSTGRES_DB: shop
  healthcheck:
    # Over TCP, because the image's set-up server listens on the socket only.
    test: [CMD, pg_isready, -h, 127.0.0.1, -U, warren, -d, shop]
    interval: 2s
    retries: 30

x-pgwarren: &pgwarren
  build: .
  restart: unless-stopped
  # A busy process takes up to 20 seconds to stop, and Docker would kill it after 10.
  stop_grace_period: 30s
  environment:
    PGWARREN_BROKER: amqp://warren:warren@rabbitmq
  healthcheck:
    test: [CMD, curl, -fsS, "http://127.0.0.1:9187/health"]
    interval: 5s
    retries: 6
    start_period: 30s

services:
  primary:
    <<: *postgres
    ports: ["127.0.0.1:15432:5432"]
    volumes:
      - ./sandbox/src/main/resources/dev/pgwarren/sandbox/demo/shop.sql:/docker-entrypoint-initdb.d/shop.sql:ro

  standby:
    <<: *postgres
    ports: ["127.0.0.1:15433:5432"]

  catalog:
    <<: *postgres
    ports: ["127.0.0.1:15434:5432"]

  rabbitmq:
    image: rabbitmq:4.3
    environment:
      RABBITMQ_DEFAULT_USER: warren
      RABBITMQ_DEFAULT_PASS: warren
    healthcheck:
      # As root, the check could create the Erlang cookie first, and the server could not read it.
      test: [CMD, gosu, rabbitmq, rabbitmq-diagnostics, -q, check_port_connectivity]
      interval: 5s
      timeout: 20s
      retries: 24

  publisher:
    <<: *pgwarren
    command:
      - publish
      - --primary=postgres://warren:warren@primary/shop
      - --tables=public.*
      - --http=0.0.0.0:9187
    ports: ["127.0.0.1:9187:9187"]
    depends_on:
      primary: {condition: service_healthy}
      rabbitmq: {condition: service_healthy}

  standby-applier:
    <<: *pgwarren
    command:
      - apply
      - --name=standby
      - --replica=postgres://warren:warren@standby/shop
      - --http=0.0.0.0:9187
    depends_on:
      standby: {condition: service_healthy}
      rabbitmq: {condition: service_healthy}

  catalog-applier:
    <<: *pgwarren
    command:
      - apply
      - --name=catalog
      - --replica=postgres://warren:warren@catalog/shop
      - --tables=public.products
      - --http=0.0.0.0:9187
    depends_on:
      catalog: {condition: service_healthy}
      rabbitmq: {condition: service_healthy}
