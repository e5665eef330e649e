-- Each row arrives once, though session_replication_role changes within a statement.
-- needs: superuser
CREATE SCHEMA role_changes;
SET search_path = role_changes;
CREATE TABLE reading (n int, note text);
-- changes
SET search_path = role_changes;
SET session_replication_role = replica;
INSERT INTO reading SELECT g, CASE WHEN g = 3 THEN set_config('session_replication_role', 'origin', false) END
FROM generate_series(1, 4) g;
INSERT INTO reading SELECT g, CASE WHEN g = 13 THEN set_config('session_replication_role', 'replica', false) END
FROM generate_series(11, 14) g;
