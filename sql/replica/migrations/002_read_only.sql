-- Whether the applier last started with --read-only. The triggers that refuse writes ask this, so it
-- lifts them all at once, with no lock on any table.
ALTER TABLE pgwarren.position ADD read_only boolean NOT NULL DEFAULT false;
CREATE INDEX ON pgwarren.replica_table (relation);
