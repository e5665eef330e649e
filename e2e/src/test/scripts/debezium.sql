-- DebeziumIT's tables, in the schema "watched". The table "sample" lists values of every type, from which they are made.
CREATE EXTENSION hstore; CREATE EXTENSION citext; CREATE EXTENSION ltree; CREATE EXTENSION postgis;
CREATE EXTENSION isn;
-- Debezium knows pgvector's types by their names alone, so types that keep their text stand in for them.
DO $$ DECLARE name text; BEGIN
  FOREACH name IN ARRAY '{vector,halfvec,sparsevec}'::text[] LOOP
    EXECUTE format($f$
      CREATE TYPE %1$s;
      CREATE FUNCTION %1$s_in(cstring) RETURNS %1$s LANGUAGE internal IMMUTABLE STRICT AS 'textin';
      CREATE FUNCTION %1$s_out(%1$s) RETURNS cstring LANGUAGE internal IMMUTABLE STRICT AS 'textout';
      CREATE TYPE %1$s (INPUT = %1$s_in, OUTPUT = %1$s_out, LIKE = text)$f$, name);
  END LOOP;
END $$;
CREATE SCHEMA watched;
CREATE TYPE mood AS ENUM ('sad', 'so, "so"');
CREATE TYPE pair AS (a int, b text);
CREATE TYPE floatrange AS RANGE (subtype = float8);
CREATE DOMAIN d_int AS int; CREATE DOMAIN d_bool AS bool; CREATE DOMAIN d_float AS float8; CREATE DOMAIN d_text AS text;
CREATE DOMAIN d_price AS numeric(8,3); CREATE DOMAIN d_numeric AS numeric; CREATE DOMAIN d_nested AS d_price;
CREATE DOMAIN d_timestamp AS timestamp; CREATE DOMAIN d_timestamp2 AS timestamp(2); CREATE DOMAIN d_timestamptz AS timestamptz;
CREATE DOMAIN d_time2 AS time(2); CREATE DOMAIN d_date AS date; CREATE DOMAIN d_bit AS bit(1); CREATE DOMAIN d_bits AS bit(10);
CREATE DOMAIN d_jsonb AS jsonb; CREATE DOMAIN d_bytea AS bytea; CREATE DOMAIN d_mood AS mood; CREATE DOMAIN d_ints AS int[];
CREATE DOMAIN d_uuid AS uuid; CREATE DOMAIN d_hstore AS hstore; CREATE DOMAIN d_point AS point;

CREATE TABLE sample (type text PRIMARY KEY, texts text[]);
CREATE FUNCTION sample(type text, VARIADIC texts text[]) RETURNS void LANGUAGE sql AS 'INSERT INTO sample VALUES (type, texts)';
SELECT
  sample('bool', 't', 'f'), sample('int2', '-32768', '0'), sample('int4', '2147483647', '-1'),
  sample('int8', '-9223372036854775808', '1'), sample('oid', '4294967295', '0'),
  sample('float4', '1.5', '100', '1.17549435e-38', '0.1', '-0', 'NaN', 'Infinity', '-Infinity'),
  sample('float8', '0.30000000000000004', '100', '1e300', '12345678', '-0', 'NaN', 'Infinity', '-Infinity'),
  sample('numeric', '1.50', '0', '-128', '1e30', '0.000', 'NaN', 'Infinity', '-Infinity'),
  sample('numeric(6,2)', '1.5', '0', '-1234.56', '1.28', 'NaN'), sample('numeric(6)', '128', '0', '-1'),
  sample('numeric(4,-2)', '12300', '0', '-100'), sample('numeric(2,5)', '0.00012', '0'),
  sample('money', '1234567.89', '0', '-1234.56', '92233720368547758.07'),
  sample('text', E'"\\\b\f\r\x01', 'NULL', '', ' é中😀 {a,b}'), sample('varchar(3)', 'a  ', ''), sample('char(3)', 'a', 'abc'),
  sample('"char"', 'x', ''), sample('name', NULL), sample('bytea', '\x00ff10', '\x'),
  sample('bit(1)', '1', '0'), sample('bit(3)', '101', '000'), sample('bit(16)', '0000000000000001', '1000000000000010', '0000000000000000'),
  sample('varbit', '1', '0', '', '1000000001', '0000000001'), sample('varbit(1)', '1', '0', ''), sample('varbit(20)', '1', '0', '', '110000001'),
  sample('date', '2030-01-02', '1969-12-31', '1500-03-01', '0044-03-15 BC', '10000-01-01', 'infinity', '-infinity'),
  sample('time', '01:02:03.456789', '00:00', '24:00', '23:59:59.5'), sample('time(3)', '01:02:03.456', '24:00'),
  sample('time(0)', '01:02:03', '00:00'), sample('time(4)', '01:02:03.4567', '00:00'),
  sample('timetz', '01:02:03.456789+05:45', '23:02-11', '12:00:00.5+00', '24:00+00', '24:00+02', '22:00-02', '01:00+01:02:03'), sample('timetz(2)', '01:02:03.45+01', '00:00+00'),
  sample('timestamp', '2030-01-02 03:04:05.678901', '1969-12-31 23:59:59.999999', '1500-03-01', '0044-03-15 12:00 BC', '10000-01-01', 'infinity', '-infinity', '294276-12-31 23:59:59'),
  sample('timestamp(3)', '2030-01-02 03:04:05.678', '1969-12-31 23:59:59.999', '0044-03-15 12:00 BC', 'infinity', '-infinity'),
  sample('timestamp(0)', '2030-01-02 03:04:05', 'epoch'), sample('timestamp(4)', '2030-01-02 03:04:05.6789', 'epoch'),
  sample('timestamptz', '2030-01-02 03:04:05.678901+02', '2030-01-02 03:04:05.5+00', 'epoch', '1500-03-01', '0044-03-15 12:00 BC', '10000-01-01', 'infinity', '-infinity'),
  sample('timestamptz(3)', '2030-01-02 03:04:05.6+02', 'epoch'), sample('timestamptz(0)', '2030-01-02 03:04:05+02', 'epoch'),
  sample('interval', '1 year 2 mons 3 days 04:05:06.789', '0', '-1 year 2 days -00:00:00.000001', '1000:00:00.29', '-1 mon', '00:00:01.000001', '-1 day -02:03:04.567891', '1000 years 00:00:00.000001', '178000000 years'),
  sample('interval year to month', '1-2', '3 years'), sample('interval(2)', '1.25 s', '1 day'),
  sample('uuid', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11', '00000000-0000-0000-0000-000000000000'),
  sample('json', ' {"a": "\u0000"} ', '1.0', 'null'), sample('jsonb', '{"a": [1.10, null]}', '""', 'null'),
  sample('jsonpath', '$.a ? (@ > 1)', 'strict $'), sample('xml', '<a b="c"/>', 'text');
SELECT
  sample('inet', '::ffff:1.2.3.4/120', '10.0.0.1'), sample('cidr', '10.0.0.0/8', '::/0'),
  sample('macaddr', '08:00:2b:01:02:03'), sample('macaddr8', '08:00:2b:01:02:03:04:05'),
  sample('point', '(0.1,1e300)', '(0,-2)', '(NaN,Infinity)'), sample('line', '{1,2,3}'), sample('lseg', '[(0,2),(1,3)]'),
  sample('box', '(4,3),(1,2)'), sample('path', '[(0,0),(1,1)]', '((0,0),(1,1))', '[(1,2)]'), sample('polygon', '((0,0),(1,1),(1,0))', '((1,1))', '((0,0),(1,1),(1,0),(0,0))'), sample('circle', '<(1,2),3>'),
  sample('tsvector', $$'it''s':1A b$$, ''), sample('tsquery', 'a <2> !b:*'),
  sample('int4range', '[1,2]', 'empty'), sample('int8range', '(,5)', '(,)'), sample('numrange', '(1.0,2.00]'),
  sample('tsrange', '[2030-01-01,infinity]', 'empty'), sample('tstzrange', '[2030-01-01 00:00+03,)'), sample('daterange', '[2030-01-01,2030-02-01]'),
  sample('int4multirange', '{[1,2],[5,6]}'), sample('int8multirange', '{}'), sample('nummultirange', '{[1,2]}'),
  sample('tsmultirange', '{[2030-01-01,)}'), sample('tstzmultirange', '{[2030-01-01,)}'), sample('datemultirange', '{[2030-01-01,)}'),
  sample('tid', '(1,2)'), sample('xid', '7'), sample('xid8', '7'), sample('cid', '1'), sample('pg_lsn', 'FF/1'),
  sample('pg_snapshot', '10:20:12,13'), sample('txid_snapshot', '10:20:'), sample('int2vector', '1 2'), sample('oidvector', '1 2'),
  sample('aclitem', 'pg_monitor=r/pg_monitor'), sample('regclass', 'pg_class'), sample('regtype', 'text'),
  sample('regproc', 'now'), sample('regprocedure', 'abs(int)'), sample('regconfig', 'simple'), sample('regdictionary', 'simple'),
  sample('regnamespace', 'public'), sample('regrole', 'pg_monitor'), sample('regoper', '||/'), sample('regoperator', '+(int,int)'),
  sample('regcollation', '"C"');
-- These take no input, and Debezium's snapshot fails on any refcursor but a null.
SELECT sample(type, NULL) FROM unnest(ARRAY['refcursor', 'gtsvector', 'pg_node_tree', 'pg_ndistinct', 'pg_dependencies', 'pg_mcv_list',
  'pg_brin_bloom_summary', 'pg_brin_minmax_multi_summary']) type;
SELECT
  sample('mood', 'sad', 'so, "so"'), sample('pair', '(1,a)'), sample('floatrange', '[1,2]'), sample('citext', 'Ab', ''), sample('ltree', 'a.b', ''), sample('lquery', 'a.*'),
  sample('hstore', 'a=>1', '', 'zz=>NULL, b=>"\"x\\", "long key"=>é, A=>"NULL", q=>"' || E'\n\x1f😀"'),
  sample('geometry', 'POINT(1 2)', 'SRID=4326;LINESTRING Z(0 0 1,1 1 2)', 'CIRCULARSTRING(0 0,1 1,2 0)', 'GEOMETRYCOLLECTION EMPTY'),
  sample('geometry(Point,3857)', 'SRID=3857;POINT(1 2)'), sample('geography', 'POINT(1 2)'), sample('box2d', 'BOX(0 0,1 1)'),
  sample('isbn', '0-393-04002-X'), sample('ean13', '4220356483487'),
  sample('vector', '[1,0.1,-3e+20]'), sample('halfvec', '[1,0.5]'), sample('sparsevec', '{1:1.5,2:0.1}/25', '{}/3'),
  sample('d_int', '5'), sample('d_bool', 't', 'f'), sample('d_float', '1e300', 'NaN', '5'), sample('d_text', '5'),
  sample('d_price', '1.5'), sample('d_numeric', '1.50'), sample('d_nested', '1.5'),
  sample('d_timestamp', '2030-01-02 03:04:05.678901', '0044-03-15 12:00 BC'), sample('d_timestamp2', '2030-01-02 03:04:05.67'),
  sample('d_timestamptz', '2030-01-02 03:04:05.5+02'), sample('d_time2', '01:02:03.45'), sample('d_date', '2030-01-02'),
  sample('d_bit', '1'), sample('d_bits', '1000000001'), sample('d_jsonb', '{"a": 1}'), sample('d_bytea', '\x01'), sample('d_mood', 'sad'),
  sample('d_ints', '{1,NULL}'), sample('d_uuid', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'), sample('d_hstore', 'a=>1'), sample('d_point', '(1,2)');

-- A column for each type, and one for its array. Arrays of domains are in "differing".
CREATE VIEW wide_column AS
  SELECT type, texts, typdelim::text AS delimiter, typarray <> 0 AND typtype <> 'd' AS has_array FROM sample JOIN pg_type ON oid = type::regtype;
DO $$ BEGIN
  EXECUTE (
    SELECT format('CREATE TABLE watched.wide (id int PRIMARY KEY, %s)',
      string_agg(format('%I %s', type, type) || CASE WHEN has_array THEN format(', %I %s[]', type || '[]', type) ELSE '' END, ', '))
    FROM wide_column);
END $$;
-- Gives a row each type's nth value. Its array holds that value, in even rows with a null, and is empty once the values run out.
CREATE PROCEDURE fill(id int, n int) LANGUAGE plpgsql AS $$ BEGIN
  EXECUTE (
    SELECT format('UPDATE watched.wide SET %s WHERE id = %s',
      string_agg(format('%I = %L', type, texts[n]) || CASE WHEN has_array THEN format(', %I = %L', type || '[]', literal) ELSE '' END, ', '), id)
    FROM wide_column, LATERAL (
      SELECT CASE WHEN texts[n] IS NULL THEN '{}' WHEN id % 2 = 1 THEN ARRAY[texts[n]]::text
        ELSE left(ARRAY[texts[n]]::text, -1) || delimiter || 'NULL}' END) AS a (literal));
END $$;
INSERT INTO watched.wide (id) SELECT generate_series(1, 2 * max(cardinality(texts)) + 2) FROM sample;
DO $$ DECLARE row_id int; BEGIN
  FOR row_id IN SELECT id FROM watched.wide LOOP CALL fill(row_id, (row_id + 1) / 2); END LOOP;
END $$;

CREATE TABLE watched.keyed (
  n int, note text, at timestamptz, day date, price numeric(6,2), amount numeric, bytes bytea, mood mood, small d_int,
  PRIMARY KEY (day, n, at, price, amount, bytes, mood, small));
INSERT INTO watched.keyed SELECT g, 'old', '2030-01-02 03:04:05+02', '2030-01-02', 1.5, 2.50, '\x01', 'sad', 5 FROM generate_series(1, 3) g;
CREATE TABLE watched.keyless (n int, note text);
INSERT INTO watched.keyless VALUES (1, 'old'), (2, 'old');
CREATE TABLE watched.differing (
  id int PRIMARY KEY, label name, grid int[], domains d_int[], defaulted int DEFAULT 7, doubled int GENERATED ALWAYS AS (2 * id) STORED);
-- Debezium marks no row "first" if its first table is empty.
INSERT INTO watched.differing (id) VALUES (-1), (0);
ALTER TABLE watched.wide REPLICA IDENTITY FULL; ALTER TABLE watched.keyed REPLICA IDENTITY FULL;
ALTER TABLE watched.keyless REPLICA IDENTITY FULL; ALTER TABLE watched.differing REPLICA IDENTITY FULL;
