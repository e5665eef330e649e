-- The writer's session must not change what is captured, and capture must not change the writer's session.
-- needs: superuser
CREATE SCHEMA settings; SET search_path = settings;
CREATE TABLE t (at timestamptz PRIMARY KEY, f float8, i interval, r daterange, b bytea);
DO $$ BEGIN CREATE ROLE settings_clerk; EXCEPTION WHEN duplicate_object THEN NULL; END $$;
GRANT USAGE ON SCHEMA settings TO settings_clerk;
GRANT ALL ON t TO settings_clerk;
-- changes
SET search_path = ''; SET extra_float_digits = -5; SET DateStyle = 'SQL, DMY'; SET IntervalStyle = sql_standard;
SET TimeZone = 'Asia/Kolkata'; SET bytea_output = escape;
SET ROLE settings_clerk;
BEGIN;
INSERT INTO settings.t VALUES ('2031-02-03 04:05+00', 0.1::float8 + 0.2, make_interval(days => -2, hours => -5),
  daterange(make_date(2031, 2, 3), NULL), '\x00ff');
SET TimeZone = 'America/Lima';
UPDATE settings.t SET f = f * 3;
SELECT 1 / (current_setting('extra_float_digits') = '-5')::int;
COMMIT;
RESET ROLE;
SET session_replication_role = replica;
INSERT INTO settings.t (at) VALUES ('2032-01-01 00:00+00');
