-- A statement that stops at a row limit fires no AFTER STATEMENT trigger.
-- needs: installed
CREATE SCHEMA row_limit;
SET search_path = row_limit;
CREATE EXTENSION plpython3u;
CREATE TABLE ticket (id int PRIMARY KEY, state text);
INSERT INTO ticket VALUES (1, 'open'), (2, 'open');
-- changes
SET search_path = row_limit;
DO LANGUAGE plpython3u $$ plpy.execute("INSERT INTO ticket VALUES (3, 'open') RETURNING id", 1) $$;
DO LANGUAGE plpython3u $$ plpy.execute("DELETE FROM ticket WHERE id = 2 RETURNING id", 1) $$;
