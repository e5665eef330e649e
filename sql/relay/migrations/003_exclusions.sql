-- The exclude-columns of each relay's file. They hold for every route of the database.
CREATE TABLE pgwarren.route_exclusion (
  origin text,
  schema_name text,
  table_name text,
  column_name text,
  purged boolean NOT NULL DEFAULT false,  -- whether it is gone from what was stored earlier
  PRIMARY KEY (origin, schema_name, table_name, column_name)
) WITH (vacuum_truncate = false);

-- By number, so that a column stays excluded when it or its table is renamed or detached. A restored
-- dump has other numbers, which shows as rel <> rel_id, and then current_name counts.
CREATE TABLE pgwarren.hidden_column (
  rel regclass,
  attnum smallint,
  rel_id oid NOT NULL,
  current_name text NOT NULL,
  schema_name text,
  table_name text,
  column_name text,
  PRIMARY KEY (rel, attnum, schema_name, table_name, column_name)
) WITH (vacuum_truncate = false);

DROP FUNCTION IF EXISTS pgwarren.row_json, pgwarren.store_row;
