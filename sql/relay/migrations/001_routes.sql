-- The routes that relays have registered. A retired route stays, so that emit can tell a name that
-- is no longer wanted from one that has never been routed.
CREATE TABLE pgwarren.route (
  id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  name text NOT NULL UNIQUE,
  kind text NOT NULL,         -- event, table or listen
  source text NOT NULL,
  destination text NOT NULL,  -- exchange, run or console
  origin text NOT NULL,       -- the config file that named it last
  token uuid NOT NULL DEFAULT gen_random_uuid(),  -- the start of its message ids
  retire_after interval NOT NULL,  -- how long it collects events with no relay
  unserved_since timestamptz,
  retired_at timestamptz
);

-- One row for each route that has yet to deal with an event. No foreign key: its check would make
-- every writer lock the route's row.
CREATE TABLE pgwarren.event (
  id bigint GENERATED ALWAYS AS IDENTITY,  -- uncached, so ids follow the order of row locks
  due timestamptz NOT NULL DEFAULT '-infinity',  -- set once a job has failed
  created_at timestamptz NOT NULL DEFAULT now(),
  route int NOT NULL,
  attempts int NOT NULL DEFAULT 0,
  payload text NOT NULL,
  PRIMARY KEY (route, due, id)
) WITH (
  autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 10000,
  autovacuum_vacuum_cost_delay = 0,
  vacuum_truncate = false  -- truncating takes a lock that writers would wait for
);

-- Emitted under a name that no route has had yet.
CREATE TABLE pgwarren.unrouted_event (
  id bigint GENERATED ALWAYS AS IDENTITY,
  created_at timestamptz NOT NULL DEFAULT now(),
  name text NOT NULL,
  payload text NOT NULL,
  PRIMARY KEY (name, id)
) WITH (vacuum_truncate = false);

CREATE TABLE pgwarren.dead_letter (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  route text NOT NULL,
  reason text NOT NULL,
  error text NOT NULL,
  attempts int NOT NULL,
  created_at timestamptz NOT NULL,
  failed_at timestamptz NOT NULL DEFAULT now(),
  payload text NOT NULL
) WITH (vacuum_truncate = false);
CREATE INDEX ON pgwarren.dead_letter (route);

-- Declared here and defined in their own files, so that the grant is made once and an upgrade
-- does not undo a REVOKE.
CREATE FUNCTION pgwarren.emit(name text, payload text) RETURNS void LANGUAGE sql AS '';
CREATE FUNCTION pgwarren.emit(name text, payload anyelement) RETURNS void LANGUAGE sql AS '';
GRANT EXECUTE ON FUNCTION pgwarren.emit(text, text), pgwarren.emit(text, anyelement) TO PUBLIC;
