-- Every built-in type, alone and in an array: in a keyed table, in a keyless one, and as a key.
CREATE SCHEMA builtin; SET search_path = builtin;
CREATE TABLE sample (type text PRIMARY KEY, a text, b text);
INSERT INTO sample VALUES
  ('bool', 't', 'f'), ('int2', '-32768', '0'), ('int4', '2147483647', '1'), ('int8', '-9223372036854775808', '1'),
  ('numeric(6,2)', '1.50', 'NaN'), ('float4', '1.17549435e-38', '-Infinity'), ('float8', '0.30000000000000004', '-0'),
  ('money', '-1234.56', '0'), ('text', E'"\\\b\f\r\x01', 'NULL'), ('varchar(3)', 'a  ', ''), ('char(3)', 'a', 'abc'),
  ('"char"', 'x', ''), ('name', 'A b', ''), ('bytea', '\x00', '\x'), ('bit(3)', '101', '000'), ('varbit(5)', '', '11'),
  ('date', '4713-01-01 BC', 'infinity'), ('time(3)', '24:00', '01:02:03.456'), ('timetz', '01:02+05:45', '01:02-11'),
  ('timestamp(0)', '294276-12-31 23:59:59', 'epoch'), ('timestamptz', '1890-01-01 12:00 Europe/Amsterdam', '-infinity'),
  ('interval', '-1 year 2 days -00:00:00.000001', '0'), ('interval year to month', '1-2', '3 years'),
  ('uuid', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11', '00000000-0000-0000-0000-000000000000'),
  ('json', ' {"a": "\u0000"} ', '1.0'), ('jsonb', '{"a": [1.10, null]}', '""'), ('jsonpath', '$.a ? (@ > 1)', 'strict $'),
  ('xml', '<a b="c"/>', 'text'), ('inet', '::ffff:1.2.3.4/120', '10.0.0.1'), ('cidr', '10.0.0.0/8', '::/0'),
  ('macaddr', '08:00:2b:01:02:03', '00:00:00:00:00:00'), ('macaddr8', '08:00:2b:01:02:03:04:05', '00:00:00:00:00:00:00:00'),
  ('point', '(0.1,1e300)', '(0,0)'), ('line', '{1,2,3}', '{0,1,0}'), ('lseg', '[(0,0),(1,1)]', '[(1,1),(0,0)]'),
  ('box', '(1,1),(0,0)', '(2,2),(1,1)'), ('path', '[(0,0),(1,1)]', '((0,0),(1,1))'),
  ('polygon', '((0,0),(1,1),(1,0))', '((1,1))'), ('circle', '<(0,0),1>', '<(5,5),1>'),
  ('tsvector', $$'it''s':1A b$$, ''), ('tsquery', 'a <2> !b:*', 'c'), ('int4range', '[1,2]', 'empty'),
  ('int8range', '(,5)', '(,)'), ('numrange', '(1.0,2.00]', '[0,)'), ('tsrange', '[2030-01-01,infinity]', 'empty'),
  ('tstzrange', '[2030-01-01 00:00+03,)', 'empty'), ('daterange', '[2030-01-01,2030-02-01]', 'empty'),
  ('oid', '4294967295', '0'), ('tid', '(1,2)', '(0,0)'), ('xid', '7', '8'), ('xid8', '7', '8'), ('cid', '1', '2'),
  ('pg_lsn', 'FF/1', '0/0'), ('pg_snapshot', '10:20:12,13', '1:1:'), ('txid_snapshot', '10:20:', '1:1:'),
  ('int2vector', '1 2', '3'), ('oidvector', '1 2', '3'), ('refcursor', 'c', ''), ('regclass', 'builtin.sample', 'pg_class'),
  ('regtype', 'int[]', 'text'), ('regproc', 'now', '-'), ('regprocedure', 'abs(int)', 'now()'), ('regconfig', 'simple', 'english'),
  ('regdictionary', 'simple', 'english_stem'), ('regnamespace', 'builtin', 'public'), ('regrole', 'pg_monitor', '-'),
  ('regoperator', '+(int,int)', '0'), ('regcollation', '"C"', '"POSIX"'), ('aclitem', 'pg_monitor=r/pg_monitor', '=w/pg_monitor');
DO $$
DECLARE
  columns text := (SELECT string_agg(format('%I %s, %I %2$s[]', type, type, type || ' array'), ', ' ORDER BY type) FROM sample);
BEGIN
  EXECUTE format('CREATE TABLE keyed (id int PRIMARY KEY, %1$s); CREATE TABLE keyless (id int, %1$s)', columns);
  EXECUTE (
    SELECT format('CREATE TABLE key (n int, %s, PRIMARY KEY (%s))',
      string_agg(format('%I %s', type, type), ', ' ORDER BY type), string_agg(quote_ident(type), ', '))
    FROM sample WHERE type ~ '^(bool|int8|num|float|money|text|varc|char|"char|bytea|bit|varbit|date|time|interval$|uuid|jsonb|inet|cidr|tsv|oid$)');
END $$;
-- changes
SET search_path = builtin;
DO $$
DECLARE
  names text := (SELECT string_agg(format('%I, %I', type, type || ' array'), ', ' ORDER BY type) FROM sample);
  a text := (SELECT string_agg(format('%L::%s, ARRAY[%1$L::%2$s]', a, type), ', ' ORDER BY type) FROM sample);
  b text := (SELECT string_agg(format('%L::%s, NULL', b, type), ', ' ORDER BY type) FROM sample);
BEGIN
  EXECUTE format('INSERT INTO keyed VALUES (1, %1$s), (2, %2$s), (3, %1$s); INSERT INTO keyless TABLE keyed', a, b);
  EXECUTE (
    SELECT format('INSERT INTO key SELECT id, %s FROM keyed WHERE id < 3', string_agg(quote_ident(attname), ', ' ORDER BY attnum))
    FROM pg_attribute WHERE attrelid = 'key'::regclass AND attnum > 1);
  PERFORM set_config('builtin.swap', format('UPDATE keyed SET (%s) = ROW(%s) WHERE id = 2', names, a), false);
END $$;
DO $$ BEGIN EXECUTE current_setting('builtin.swap'); END $$;
UPDATE keyless SET id = id + 10;
DELETE FROM keyless WHERE id = 13;
UPDATE key SET n = n + 1;
DELETE FROM key WHERE n = 2;
