-- An event's origin: its schema, table, operation and transaction id. Null unless it is a row's.
ALTER TABLE pgwarren.event ADD origin text[];
ALTER TABLE pgwarren.dead_letter ADD origin text[];
DROP FUNCTION IF EXISTS pgwarren.next_events;

-- 1 while a relay sleeps, and wants the next writer to wake it.
CREATE SEQUENCE pgwarren.route_doorbell MINVALUE 0;

-- The routes that have tables in place of table.
CREATE TABLE pgwarren.feed (
  route int PRIMARY KEY,
  name text NOT NULL,
  patterns json NOT NULL,
  operations text[] NOT NULL,
  body text NOT NULL,
  snapshot boolean NOT NULL,
  first_tables oid[] NOT NULL  -- those that were there before it
) WITH (vacuum_truncate = false);

-- Each table or partition that has a feed's triggers.
CREATE TABLE pgwarren.feed_table (
  route int,
  rel regclass,
  schema_name text NOT NULL,  -- as messages name it: a partition goes by its parent's name
  table_name text NOT NULL,
  mark text,                  -- changes when its triggers are touched
  next_block bigint,          -- set while its rows are being sent
  end_block bigint,
  filenode oid,
  PRIMARY KEY (route, rel)
) WITH (vacuum_truncate = false);

-- What writers store for a feed: a statement's rows, many to a record. The relay makes events of them.
CREATE TABLE pgwarren.feed_change (
  id bigint NOT NULL DEFAULT pgwarren.next_id(),
  xid xid8 NOT NULL DEFAULT pg_current_xact_id(),
  created_at timestamptz NOT NULL DEFAULT clock_timestamp(),
  route int NOT NULL,
  rel regclass,
  depth int,            -- of the statement trigger; null for any other record
  op "char" NOT NULL,   -- I, U, D, T, or X: the changes of this table are not all there
  schema_name text NOT NULL,
  table_name text NOT NULL,
  old_rows text[],
  new_rows text[],
  PRIMARY KEY (route, id)
) WITH (
  autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 10000,
  autovacuum_vacuum_cost_delay = 0, vacuum_truncate = false
);
ALTER TABLE pgwarren.feed_change ALTER old_rows SET STORAGE EXTERNAL, ALTER new_rows SET STORAGE EXTERNAL;
