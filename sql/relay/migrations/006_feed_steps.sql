-- The relay keeps its excluded columns as capture does: see triggers/exclude_columns.sql.
ALTER TABLE pgwarren.hidden_column ALTER rel_id DROP NOT NULL, ALTER current_name DROP NOT NULL;
ALTER TABLE pgwarren.hidden_column RENAME TO route_excluded_column;

-- A table of its own, since an index on a backlog would keep the writers waiting. Earlier triggers write to the
-- parent until they are replaced, and keep what they call: pgwarren.image_columns, pgwarren.row_json,
-- pgwarren.feed_store and pgwarren.wake_relays.
-- New values of op: B, a statement's mark alone, and M, look at this table's catalog entry.
CREATE TABLE pgwarren.feed_record (
  began timestamptz NOT NULL DEFAULT statement_timestamp(),
  opens smallint,  -- as in capture's log
  shape text,      -- see row_shape
  queue text,      -- of a snapshot for one consumer
  early boolean,   -- see feed_order
  PRIMARY KEY (route, id)
) INHERITS (pgwarren.feed_change) WITH (
  autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 10000,
  autovacuum_vacuum_cost_delay = 0, vacuum_truncate = false
);
-- Its condition is always true. It keeps the planner, whose statistics are always stale, from using it for any other lookup.
CREATE INDEX ON pgwarren.feed_record (xid, route, id) WHERE xid > '0';

ALTER TABLE pgwarren.feed
  ADD notices boolean NOT NULL DEFAULT false,
  ADD debezium_values boolean NOT NULL DEFAULT false,
  ADD open_xid xid8;  -- the transaction of which only a part has become events

-- The tables whose rows are being sent: to every consumer, or to one queue.
CREATE TABLE pgwarren.feed_snapshot (
  route int,
  queue text DEFAULT '',
  rel regclass,
  next_row bigint NOT NULL DEFAULT 0,  -- its block * 65536 + its item
  end_block bigint,
  filenode oid,                        -- when this is not the table's, it starts again
  opening text,                        -- Debezium's marker for the next row, once a step has stopped there
  PRIMARY KEY (route, queue, rel)
) WITH (vacuum_truncate = false);
INSERT INTO pgwarren.feed_snapshot (route, rel, next_row, end_block, filenode)
SELECT route, rel, next_block * 65536, end_block, filenode FROM pgwarren.feed_table WHERE next_block IS NOT NULL;

-- The last message of each key that may be out of order, until it has been held against the table.
-- Of a table with no key, a row of which consumers may have too many copies. Its key is empty.
CREATE TABLE pgwarren.feed_doubt (
  route int, rel regclass, digest bytea, key text NOT NULL, image text, xid xid8 NOT NULL,
  form int NOT NULL,  -- a hash of the key's columns and types
  copies int,         -- with no key: how many consumers have at least
  PRIMARY KEY (route, rel, digest)
) WITH (vacuum_truncate = false);

ALTER TABLE pgwarren.feed_table RENAME next_block TO traffic;  -- above zero if most of its statements are small
UPDATE pgwarren.feed_table SET traffic = NULL;
ALTER TABLE pgwarren.feed_table DROP end_block, DROP filenode,
  ALTER schema_name DROP NOT NULL, ALTER table_name DROP NOT NULL,  -- null while its rows go by no name
  ADD layout text,                            -- what feed_work last saw of it
  ADD by_row boolean NOT NULL DEFAULT false,  -- statement triggers have missed rows
  ADD state json;                             -- what consumers have of it

DROP FUNCTION IF EXISTS pgwarren.feed_again, pgwarren.feed_body, pgwarren.feed_by_statement, pgwarren.feed_events,
  pgwarren.feed_handler, pgwarren.feed_hidden, pgwarren.feed_key, pgwarren.feed_reader, pgwarren.feed_settle,
  pgwarren.feed_snapshot, pgwarren.feed_tables, pgwarren.feed_triggers, pgwarren.feed_visible, pgwarren.feed_watch,
  pgwarren.feed_work, pgwarren.register_feed;
