-- replica_set_sequences(stream, ids, names) -> the names that could not be set. Gives each sequence
-- the state last heard from the primary. One that does not exist yet is set by a later call.
CREATE OR REPLACE FUNCTION pgwarren.replica_set_sequences(stream text, ids bigint[], names text[])
RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
  wanted record;
BEGIN
  FOR wanted IN
    SELECT u.name, s.value, s.called, q.seqrelid,
      s.value BETWEEN q.seqmin AND q.seqmax AND has_sequence_privilege(q.seqrelid, 'UPDATE') AS possible
    FROM unnest(ids, names) u (id, name)
      JOIN pgwarren.replica_sequence s ON s.stream = replica_set_sequences.stream AND s.id = u.id
      JOIN pg_sequence q ON q.seqrelid = to_regclass(u.name)
  LOOP
    IF wanted.possible THEN
      PERFORM setval(wanted.seqrelid, wanted.value, wanted.called);
    ELSE
      RETURN NEXT wanted.name;
    END IF;
  END LOOP;
END $$;
