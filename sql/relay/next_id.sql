-- An id above that of every event stored so far, so ids follow the order of row locks. Unlike a
-- sequence, it leaves the session's lastval() alone. Two transactions can read the same WAL
-- position, so the low bits are a number that only this one holds. It never waits for that.
CREATE OR REPLACE FUNCTION pgwarren.next_id() RETURNS bigint
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  slot int := pg_backend_pid() % 16384;
BEGIN
  WHILE NOT pg_try_advisory_xact_lock(hashtext('pgwarren.id'), slot) LOOP
    slot := (slot + 1) % 16384;
  END LOOP;
  RETURN pgwarren.lowest_next_id() + slot;
END $$;
