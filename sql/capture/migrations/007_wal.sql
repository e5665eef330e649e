-- Capture from WAL: see sql/capture/wal.
ALTER TABLE pgwarren.installation
  ADD capture text NOT NULL DEFAULT 'triggers',  -- what the publisher was last started with: triggers or wal
  ADD wal_held_until timestamptz;                -- until then, every table has triggers all the same

-- Empty unless there is a slot. Rows are only added, since a long snapshot would slow the updates of a single one.
CREATE TABLE pgwarren.wal_progress (
  lsn pg_lsn NOT NULL,                -- the log holds all that was committed before the highest of these
  committed_at timestamptz NOT NULL,  -- the time of the last such commit
  marker boolean NOT NULL DEFAULT false
) WITH (vacuum_truncate = false);
CREATE INDEX ON pgwarren.wal_progress (lsn);
ALTER TABLE pgwarren.wal_progress REPLICA IDENTITY FULL;
