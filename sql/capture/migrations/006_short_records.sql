-- The lists of column names that records have had. In place of such a list, a record's "columns" may
-- hold its number here: see layout_number. No row is ever changed or deleted.
CREATE TABLE pgwarren.layout (number int PRIMARY KEY, names text NOT NULL)
WITH (vacuum_truncate = false, toast.vacuum_truncate = false);
-- A list can be too long for a btree.
CREATE INDEX ON pgwarren.layout USING hash (names);

-- A record of one change may leave "changes" null.
DO $$
BEGIN
  FOR segment IN 0..3 LOOP
    EXECUTE format('ALTER TABLE pgwarren.log_%s ALTER changes DROP NOT NULL, ALTER changes DROP DEFAULT', segment);
  END LOOP;
  EXECUTE 'CREATE OR REPLACE VIEW pgwarren.log_record AS ' || (
    SELECT string_agg(format(
      'SELECT %1$s AS segment, ctid AS place, txid, coalesce(seq, (lsn - ''0/0'')::bigint) AS seq, logged_at,
         rel, old, new, coalesce(changes, 1) AS changes, columns, opens FROM pgwarren.log_%1$s', segment), ' UNION ALL ')
    FROM generate_series(0, 3) segment);
END $$;

-- Its old and new may be bare literals, and no JSON. This view shows every record in the full form.
CREATE OR REPLACE VIEW pgwarren.log AS
SELECT segment, place, txid, seq, logged_at, rel,
  CASE WHEN starts_with(old, '(') THEN to_json(old)::text ELSE old END AS old,
  CASE WHEN starts_with(new, '(') THEN to_json(new)::text ELSE new END AS new, changes,
  CASE WHEN starts_with(columns, '[') THEN columns ELSE (SELECT names FROM pgwarren.layout WHERE number = columns::int) END AS columns
FROM pgwarren.log_record WHERE changes > 0;

-- See note_traffic.
ALTER TABLE pgwarren.installation ADD noted bigint NOT NULL DEFAULT 0;
ALTER TABLE pgwarren.watched ADD was_busy boolean NOT NULL DEFAULT false;
DROP FUNCTION IF EXISTS pgwarren.note_traffic(pg_snapshot, pg_snapshot);
