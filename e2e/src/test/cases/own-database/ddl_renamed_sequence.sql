-- A serial's sequence is renamed while its new table is being described.
CREATE SCHEMA seqname;
-- changes
SET search_path = seqname;
DO $$ BEGIN
  FOR n IN 1..60 LOOP
    EXECUTE format('CREATE TABLE ticket%s (id serial, subject text)', n);
    EXECUTE format('INSERT INTO ticket%s (subject) VALUES (''first'')', n);
    COMMIT;
    PERFORM pg_sleep(n % 10 * 0.01);
    EXECUTE format('ALTER SEQUENCE ticket%s_id_seq RENAME TO ticket%s_number', n, n);
    COMMIT;
  END LOOP;
END $$;
