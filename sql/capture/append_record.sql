-- append_record(segment, rel, changes, names, old, new): one log record. The triggers have these
-- statements inline for a single change, where a call would be a tenth of their cost.
CREATE OR REPLACE FUNCTION pgwarren.append_record(segment bigint, rel oid, changes int, names text, old_rows text,
  new_rows text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  IF segment = 0 THEN
    INSERT INTO pgwarren.log_0 (rel, changes, columns, old, new) VALUES (rel, changes, names, old_rows, new_rows);
  ELSIF segment = 1 THEN
    INSERT INTO pgwarren.log_1 (rel, changes, columns, old, new) VALUES (rel, changes, names, old_rows, new_rows);
  ELSIF segment = 2 THEN
    INSERT INTO pgwarren.log_2 (rel, changes, columns, old, new) VALUES (rel, changes, names, old_rows, new_rows);
  ELSE
    INSERT INTO pgwarren.log_3 (rel, changes, columns, old, new) VALUES (rel, changes, names, old_rows, new_rows);
  END IF;
END $$;
