-- append_record(segment, rel, changes, names, old, new, opens): one log record of a statement. The
-- triggers have these statements inline for a single change, where a call would be a tenth of their cost.
CREATE OR REPLACE FUNCTION pgwarren.append_record(segment bigint, rel oid, changes int, names text, old_rows text,
  new_rows text, opens int DEFAULT 0) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  IF segment = 0 THEN
    INSERT INTO pgwarren.log_0 (rel, changes, columns, old, new, opens) VALUES (rel, changes, names, old_rows, new_rows, opens);
  ELSIF segment = 1 THEN
    INSERT INTO pgwarren.log_1 (rel, changes, columns, old, new, opens) VALUES (rel, changes, names, old_rows, new_rows, opens);
  ELSIF segment = 2 THEN
    INSERT INTO pgwarren.log_2 (rel, changes, columns, old, new, opens) VALUES (rel, changes, names, old_rows, new_rows, opens);
  ELSE
    INSERT INTO pgwarren.log_3 (rel, changes, columns, old, new, opens) VALUES (rel, changes, names, old_rows, new_rows, opens);
  END IF;
END $$;
