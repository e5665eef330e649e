-- capture_identity(): does nothing. While a table has REPLICA IDENTITY FULL for our sake, it has a trigger
-- pgwarren_identity with this function, whose argument is the user's own identity. Unlike a row in a table
-- of ours, that stays with the table through a dump and a restore.
CREATE OR REPLACE FUNCTION pgwarren.capture_identity() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  RETURN NULL;
END $$;
