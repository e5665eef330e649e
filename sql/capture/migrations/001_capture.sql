-- The tables of a primary.

-- Never updated: its physical identity tells the original database from a restored dump.
CREATE TABLE pgwarren.origin (present boolean NOT NULL);
INSERT INTO pgwarren.origin VALUES (true);

CREATE TABLE pgwarren.installation (
  single boolean PRIMARY KEY DEFAULT true CHECK (single),
  history text NOT NULL DEFAULT gen_random_uuid(),  -- the first part of every position
  origin text NOT NULL,
  stream text,
  floor bigint NOT NULL DEFAULT 0,        -- the log holds every batch after this one
  sealed boolean NOT NULL DEFAULT false,  -- a replica took over: no further batch is cut
  problem text,                           -- why the publisher last stopped
  -- Set where this database was a replica and got promoted.
  ancestor json,
  promoted_replica text,
  promoted_at timestamptz
);
INSERT INTO pgwarren.installation (origin)
SELECT format('%s/%s/%s', d.oid, o.tableoid, o.xmin)
FROM pgwarren.origin o, pg_database d WHERE d.datname = current_database();

-- The allowlist, as LIKE patterns, and the columns that never leave.
CREATE TABLE pgwarren.pattern (
  negated boolean NOT NULL,
  schema_like text NOT NULL,
  name_like text NOT NULL
);
CREATE TABLE pgwarren.exclusion (
  schema_name text,
  table_name text,
  column_name text,
  PRIMARY KEY (schema_name, table_name, column_name)
);
-- By number, so that a column stays excluded when it or its table is renamed or detached.
CREATE TABLE pgwarren.excluded_column (
  rel oid,
  attnum smallint,
  schema_name text NOT NULL,
  table_name text NOT NULL,
  column_name text NOT NULL,
  PRIMARY KEY (rel, attnum)
);

-- Two sequences serve as variables, because every writer sees a new value at once, whatever its
-- isolation level. log_segment is the segment being written, or -1 while writes are fenced.
-- doorbell is 1 while the publisher sleeps.
CREATE SEQUENCE pgwarren.log_segment MINVALUE -1 MAXVALUE 3 START 0;
CREATE SEQUENCE pgwarren.doorbell MINVALUE 0 MAXVALUE 1 START 0;
SELECT setval('pgwarren.log_segment', 0), setval('pgwarren.doorbell', 0);
-- Orders the row changes of a table against its TRUNCATEs.
CREATE SEQUENCE pgwarren.log_order;

-- The change log: a ring of segments that are only appended to and truncated.
-- old and new are JSON objects of column name to text form.
DO $$
BEGIN
  FOR segment IN 0..3 LOOP
    EXECUTE format(
      'CREATE TABLE pgwarren.log_%1$s (
         txid xid8 NOT NULL DEFAULT pg_current_xact_id(),
         seq bigint NOT NULL DEFAULT nextval(''pgwarren.log_order''),
         logged_at timestamptz NOT NULL DEFAULT statement_timestamp(),
         rel oid NOT NULL,
         old text,
         new text
       ) WITH (autovacuum_enabled = false, toast.autovacuum_enabled = false);
       CREATE INDEX ON pgwarren.log_%1$s (txid)', segment);
  END LOOP;
END $$;
CREATE VIEW pgwarren.log AS
SELECT 0 AS segment, ctid AS place, * FROM pgwarren.log_0 UNION ALL
SELECT 1, ctid, * FROM pgwarren.log_1 UNION ALL
SELECT 2, ctid, * FROM pgwarren.log_2 UNION ALL
SELECT 3, ctid, * FROM pgwarren.log_3;

-- All that is not a row change. Replicas get the kinds truncate, sequence and unreadable; the
-- kinds ddl, names, captured and born tell the publisher what happened to the catalog.
CREATE TABLE pgwarren.log_event (
  txid xid8 NOT NULL DEFAULT pg_current_xact_id(),
  seq bigint NOT NULL DEFAULT nextval('pgwarren.log_order'),
  kind text NOT NULL,
  rel oid,
  payload text
);
CREATE INDEX ON pgwarren.log_event (txid);
-- Under a publication FOR ALL TABLES, a table with no identity refuses DELETE.
ALTER TABLE pgwarren.log_event REPLICA IDENTITY FULL;
ALTER TABLE pgwarren.pattern REPLICA IDENTITY FULL;

-- Batch N holds the transactions that are finished in its snapshot and not in that of N - 1.
CREATE TABLE pgwarren.batch (
  number bigint PRIMARY KEY,
  token text NOT NULL,
  snapshot pg_snapshot NOT NULL,
  cut_at timestamptz NOT NULL,
  oldest_at timestamptz NOT NULL,  -- the earliest that its changes can have committed
  changes bigint NOT NULL,
  notes bigint NOT NULL,  -- the events that go to replicas
  bytes bigint NOT NULL,
  largest bigint NOT NULL,
  catalog_version bigint NOT NULL  -- the last batch, up to this one, that changed the catalog
);
-- One row each time a publisher takes the lead. A token starts with its era, so a position can be
-- checked against this history long after its batch is gone.
CREATE TABLE pgwarren.era (first_batch bigint PRIMARY KEY, token text NOT NULL);

-- The replicated tables and what they need, one row for each batch that changed an object.
CREATE TABLE pgwarren.definition (
  key text,
  batch bigint,
  definition json NOT NULL,
  PRIMARY KEY (key, batch)
);
CREATE INDEX ON pgwarren.definition (batch);
-- What those objects looked like in the system catalogs at the newest batch.
CREATE TABLE pgwarren.watched (
  key text PRIMARY KEY,
  id oid NOT NULL,
  mark numeric,
  facts json,    -- tables
  filenode oid,  -- tables
  value text     -- sequences
);

-- Unlogged, like the tables that it stands guard for: a crash empties them and fires no trigger.
CREATE UNLOGGED TABLE pgwarren.canary (alive boolean NOT NULL);

CREATE TABLE pgwarren.replica (
  name text PRIMARY KEY,
  identity text,
  batch bigint,
  needs bigint,  -- the log is kept after this batch; null once max-log-size has let go
  state text NOT NULL,
  report json,
  seen_at timestamptz NOT NULL DEFAULT now(),
  moved_at timestamptz NOT NULL DEFAULT now()
);

-- What a command asks of the publisher or, through it, of an applier.
CREATE TABLE pgwarren.request (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  kind text NOT NULL,
  replica text,
  tables text[] NOT NULL,
  result json,
  created_at timestamptz NOT NULL DEFAULT now()
);
