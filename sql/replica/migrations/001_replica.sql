-- The tables of a replica. Several streams can feed one database, so each row names its stream.

-- Commits together with the rows that it stands for.
CREATE TABLE pgwarren.position (
  stream text PRIMARY KEY,
  name text,
  identity text NOT NULL DEFAULT gen_random_uuid(),
  applier text,  -- the session that may write; any other is fenced
  history text,
  batch bigint,
  token text,
  stuck_at text,  -- equals token while the next batch's schema change waits for the user
  batch_time timestamptz,
  catalog_version bigint NOT NULL DEFAULT 0,
  former_history text,                     -- the one followed before the last promotion
  partial boolean NOT NULL DEFAULT false,  -- lacks tables, rows or values that the primary has
  promoted boolean NOT NULL DEFAULT false,
  rules text[] NOT NULL DEFAULT '{}',      -- the rules that have matched a table
  conflicts json NOT NULL DEFAULT '{}'
);

-- The primary's catalog as of the position.
CREATE TABLE pgwarren.replica_definition (
  stream text REFERENCES pgwarren.position ON DELETE CASCADE,
  key text,
  definition json NOT NULL,
  PRIMARY KEY (stream, key)
);

CREATE TABLE pgwarren.replica_sequence (
  stream text REFERENCES pgwarren.position ON DELETE CASCADE,
  id bigint,
  value bigint NOT NULL,
  called boolean NOT NULL,
  PRIMARY KEY (stream, id)
);

-- A ready table is as of the position, a copied one as of its own batch. A released table is no
-- longer replicated and keeps its rows.
CREATE TABLE pgwarren.replica_table (
  stream text REFERENCES pgwarren.position ON DELETE CASCADE,
  id bigint,
  relation regclass NOT NULL,
  state text NOT NULL CHECK (state IN ('needs_copy', 'copied', 'ready', 'released')),
  as_of json,
  built json NOT NULL,  -- the definition that the table was given, and what is still to be added to it
  PRIMARY KEY (stream, id)
);

-- The rows that `pgwarren skip` set aside.
CREATE TABLE pgwarren.skipped_row (
  stream text NOT NULL,
  table_name text NOT NULL,
  op text NOT NULL,
  row_data json NOT NULL,
  reason text NOT NULL,
  skipped_at timestamptz NOT NULL DEFAULT now()
);
