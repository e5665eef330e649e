-- birth_mark(rel) -> a hash that changes with the table's columns, triggers or storage, also within
-- one transaction. While it is what it was at CREATE TABLE, the log holds all of the table's rows.
CREATE OR REPLACE FUNCTION pgwarren.birth_mark(rel oid) RETURNS text LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN concat_ws(' ',
    (SELECT relfilenode FROM pg_class WHERE oid = rel),
    (SELECT sum(hashtext(attnum || ctid::text)) FROM pg_attribute WHERE attrelid = rel AND attnum > 0),
    (SELECT sum(hashtext(ctid::text)) FROM pg_trigger WHERE tgrelid = rel AND tgname LIKE E'pgwarren\\_%'));
END $$;
