-- replica_advance_sequences(sequences, margin) -> how many were moved. For a promotion without the
-- old primary: puts each sequence `margin` steps past both its last known value and the values in
-- the columns that it feeds, in its own direction and within its own bounds.
CREATE OR REPLACE FUNCTION pgwarren.replica_advance_sequences(sequences regclass[], margin int)
RETURNS int LANGUAGE plpgsql AS $$
DECLARE
  q record;
  fed record;
  direction int;
  furthest numeric;
  moved int := 0;
BEGIN
  FOR q IN SELECT * FROM pg_sequence WHERE seqrelid = ANY (sequences) LOOP
    direction := sign(q.seqincrement);
    EXECUTE format('SELECT last_value::numeric * $1 FROM %s', q.seqrelid::regclass) INTO furthest USING direction;
    FOR fed IN
      SELECT a.attrelid::regclass AS rel, a.attname FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid
      WHERE t.typcategory = 'N' AND (a.attrelid, a.attnum) IN (
        SELECT refobjid, refobjsubid FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = q.seqrelid
        UNION
        SELECT d.adrelid, d.adnum FROM pg_depend u JOIN pg_attrdef d ON d.oid = u.objid
        WHERE u.classid = 'pg_attrdef'::regclass AND u.refobjid = q.seqrelid)
    LOOP
      -- A value outside the bounds was not drawn from this sequence.
      EXECUTE format('SELECT greatest($1, %s(%2$I)::numeric * $2) FROM %3$s WHERE %2$I BETWEEN $3 AND $4',
        CASE direction WHEN 1 THEN 'max' ELSE 'min' END, fed.attname, fed.rel)
      INTO furthest USING furthest, direction, q.seqmin, q.seqmax;
    END LOOP;
    -- Whole steps from the start keep interleaved sequences apart. Never use up the whole range.
    furthest := furthest * direction;
    furthest := q.seqstart + q.seqincrement * (ceil((furthest - q.seqstart) / q.seqincrement) + least(margin,
      trunc((CASE direction WHEN 1 THEN q.seqmax ELSE q.seqmin END - furthest) / q.seqincrement / 2)));
    PERFORM setval(q.seqrelid, greatest(q.seqmin, least(q.seqmax, furthest))::bigint);
    moved := moved + 1;
  END LOOP;
  RETURN moved;
END $$;
