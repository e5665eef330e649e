-- One row for each object that a user has made, as of the caller's snapshot and without a lock.
-- "mark" changes when its description may have, and "spelling" when that of an object that uses it
-- may have. "refreshed" changes with each REFRESH of a materialized view, and is empty while that
-- holds no rows. Of an extension's members only those with privileges count.
WITH member AS MATERIALIZED (SELECT classid, objid FROM pg_depend WHERE refclassid = 'pg_extension'::regclass AND deptype = 'e'),
relation AS MATERIALIZED (
  SELECT c.*, c.xmin AS version FROM pg_class c
  WHERE oid >= 16384 AND relpersistence <> 't' AND relkind <> 't'),
own_relation AS MATERIALIZED (
  SELECT oid, relnamespace FROM relation WHERE oid NOT IN (SELECT objid FROM member WHERE classid = 'pg_class'::regclass)),
object (class, id, namespace, name, ctid, xmin) AS (
  SELECT tableoid, oid, oid, nspname, ctid, xmin FROM pg_namespace WHERE oid >= 16384 OR nspname = 'public'
  UNION ALL SELECT tableoid, oid, nullif(extnamespace, 11), extname, ctid, xmin FROM pg_extension WHERE oid >= 16384
  UNION ALL SELECT tableoid, oid, pronamespace, proname, ctid, xmin FROM pg_proc
  WHERE oid >= 16384 AND oid NOT IN (
    SELECT objid FROM pg_depend WHERE classid = 'pg_proc'::regclass AND objid >= 16384 AND deptype = 'i')
  UNION ALL SELECT tableoid, oid, typnamespace, typname, ctid, xmin FROM pg_type
  WHERE oid >= 16384 AND typisdefined AND (typtype IN ('d', 'e', 'r') OR typtype = 'b' AND typarray <> 0
    OR typrelid IN (SELECT oid FROM relation WHERE relkind = 'c'))
  UNION ALL SELECT k.tableoid, k.oid, r.relnamespace, conname, k.ctid, k.xmin
  FROM pg_constraint k JOIN own_relation r ON r.oid = conrelid
  WHERE contype IN ('p', 'u', 'x', 'c') AND conindid NOT IN (SELECT indexrelid FROM pg_index WHERE NOT indisvalid)
    OR contype = 'f' AND conparentid = 0
  UNION ALL SELECT t.tableoid, t.oid, r.relnamespace, tgname, t.ctid, t.xmin
  FROM pg_trigger t JOIN own_relation r ON r.oid = tgrelid
  WHERE (NOT tgisinternal OR tgparentid <> 0 AND tgconstrindid = 0)
    AND (tgparentid = 0 OR tgrelid NOT IN (SELECT inhrelid FROM pg_inherits h WHERE to_jsonb(h) @> '{"inhdetachpending": true}'))
    AND tgfoid NOT IN (SELECT oid FROM pg_proc WHERE oid >= 16384 AND pronamespace = (SELECT to_regnamespace('pgwarren')))
  UNION ALL SELECT w.tableoid, w.oid, r.relnamespace, rulename, w.ctid, w.xmin
  FROM pg_rewrite w JOIN own_relation r ON r.oid = ev_class WHERE rulename <> '_RETURN'
  UNION ALL SELECT p.tableoid, p.oid, r.relnamespace, polname, p.ctid, p.xmin FROM pg_policy p JOIN own_relation r ON r.oid = polrelid
  UNION ALL SELECT tableoid, oid, stxnamespace, stxname, ctid, xmin FROM pg_statistic_ext
  UNION ALL SELECT tableoid, oid, oprnamespace, oprname, ctid, xmin FROM pg_operator WHERE oid >= 16384 AND oprcode::oid <> 0
  UNION ALL SELECT tableoid, oid, opcnamespace, opcname, ctid, xmin FROM pg_opclass WHERE oid >= 16384
  UNION ALL SELECT tableoid, oid, opfnamespace, opfname, ctid, xmin FROM pg_opfamily WHERE oid >= 16384
  UNION ALL SELECT m.class, m.oid, f.opfnamespace, '', m.ctid, m.xmin
  FROM (
    SELECT tableoid, oid, amopfamily, ctid, xmin FROM pg_amop WHERE oid >= 16384
    UNION ALL SELECT tableoid, oid, amprocfamily, ctid, xmin FROM pg_amproc WHERE oid >= 16384
  ) m (class, oid, family, ctid, xmin) JOIN pg_opfamily f ON f.oid = m.family
  WHERE f.oid NOT IN (SELECT objid FROM member WHERE classid = 'pg_opfamily'::regclass)
    AND EXISTS (SELECT FROM pg_depend WHERE (classid, objid, refclassid) = (m.class, m.oid, f.tableoid))
  UNION ALL SELECT tableoid, oid, NULL, '', ctid, xmin FROM pg_cast
  WHERE oid >= 16384 AND oid NOT IN (SELECT objid FROM pg_depend WHERE classid = 'pg_cast'::regclass AND deptype = 'i')
  UNION ALL SELECT tableoid, oid, collnamespace, collname, ctid, xmin FROM pg_collation WHERE oid >= 16384
  UNION ALL SELECT tableoid, oid, connamespace, conname, ctid, xmin FROM pg_conversion WHERE oid >= 16384
  UNION ALL SELECT tableoid, oid, cfgnamespace, cfgname, ctid, xmin FROM pg_ts_config WHERE oid >= 16384
  UNION ALL SELECT tableoid, oid, dictnamespace, dictname, ctid, xmin FROM pg_ts_dict WHERE oid >= 16384
  UNION ALL SELECT tableoid, oid, prsnamespace, prsname, ctid, xmin FROM pg_ts_parser WHERE oid >= 16384
  UNION ALL SELECT tableoid, oid, tmplnamespace, tmplname, ctid, xmin FROM pg_ts_template WHERE oid >= 16384
  UNION ALL SELECT tableoid, oid, nullif(defaclnamespace, 0), '', ctid, xmin FROM pg_default_acl
  UNION ALL SELECT tableoid, hashtext(roleid || '/' || member)::oid, NULL, '', ctid, xmin FROM pg_auth_members m
  WHERE member >= 16384 AND coalesce((to_jsonb(m) -> 'inherit_option')::boolean OR (to_jsonb(m) -> 'set_option')::boolean, true)),
-- The rows that belong to an object.
part (class, id, ctid, xmin, spelling) AS (
  SELECT 'pg_class'::regclass::oid, attrelid, ctid, xmin, hashnameextended(attname, attnum) FROM pg_attribute
  WHERE attrelid >= 16384 AND attnum > 0
  UNION ALL SELECT 'pg_class'::regclass, adrelid, ctid, xmin, 0 FROM pg_attrdef
  UNION ALL SELECT 'pg_class'::regclass, ev_class, ctid, xmin, 0 FROM pg_rewrite WHERE oid >= 16384 AND rulename = '_RETURN'
  UNION ALL SELECT 'pg_class'::regclass, indexrelid, ctid, xmin, indisvalid::int FROM pg_index WHERE indexrelid >= 16384
  UNION ALL SELECT 'pg_class'::regclass, inhrelid, ctid, xmin, 0 FROM pg_inherits
  UNION ALL SELECT 'pg_class'::regclass, seqrelid, ctid, xmin, 0 FROM pg_sequence
  UNION ALL SELECT 'pg_class'::regclass, conrelid, ctid, xmin, 0 FROM pg_constraint WHERE contype = 'n' AND conrelid >= 16384
  UNION ALL SELECT 'pg_class'::regclass, k.conrelid, d.ctid, d.xmin, 0
  FROM pg_constraint k JOIN pg_description d ON (d.classoid, d.objoid) = (k.tableoid, k.oid) WHERE contype = 'n'
  UNION ALL SELECT 'pg_type'::regclass, r.reltype, a.ctid, a.xmin, hashnameextended(attname, attnum)
  FROM relation r JOIN pg_attribute a ON a.attrelid = r.oid WHERE r.relkind = 'c'
  UNION ALL SELECT 'pg_type'::regclass, r.reltype, d.ctid, d.xmin, 0
  FROM relation r JOIN pg_description d ON (d.classoid, d.objoid) = ('pg_class'::regclass, r.oid) WHERE r.relkind = 'c'
  UNION ALL SELECT 'pg_type'::regclass, enumtypid, ctid, xmin, hashname(enumlabel) FROM pg_enum
  UNION ALL SELECT 'pg_type'::regclass, contypid, ctid, xmin, 0 FROM pg_constraint WHERE contypid >= 16384
  UNION ALL SELECT 'pg_type'::regclass, k.contypid, d.ctid, d.xmin, 0
  FROM pg_constraint k JOIN pg_description d ON (d.classoid, d.objoid) = (k.tableoid, k.oid) WHERE contypid >= 16384
  UNION ALL SELECT 'pg_type'::regclass, r.rngtypid, m.ctid, m.xmin, hashname(m.typname)
  FROM pg_range r JOIN pg_type m ON m.oid = (to_jsonb(r) ->> 'rngmultitypid')::oid WHERE r.rngtypid >= 16384
  UNION ALL SELECT 'pg_proc'::regclass, aggfnoid::oid, ctid, xmin, 0 FROM pg_aggregate WHERE aggfnoid::oid >= 16384
  UNION ALL SELECT 'pg_ts_config'::regclass, mapcfg, ctid, xmin, 0 FROM pg_ts_config_map WHERE mapcfg >= 16384
  UNION ALL SELECT classoid, objoid, ctid, xmin, 0 FROM pg_description WHERE objoid >= 16384 OR objoid = 2200),
marked (class, id, listed, namespace, version, spelling, refreshed) AS (
  SELECT class, id, true, namespace, hashtidextended(ctid, xmin::text::bigint), hashname(name)::bigint, NULL FROM object
  WHERE class = 'pg_proc'::regclass OR (class, id) NOT IN (TABLE member)
  UNION ALL
  -- TRUNCATE, VACUUM FULL and REFRESH write this row anew, so it counts by its values.
  SELECT 'pg_class'::regclass, r.oid, true, r.relnamespace,
    hashtextextended(concat(r.relowner, r.relpersistence, r.relreplident, r.relrowsecurity, r.relforcerowsecurity,
      (SELECT tgargs FROM pg_trigger WHERE r.relreplident = 'f' AND (tgrelid, tgname) = (r.oid, 'pgwarren_identity')),
      r.reloptions, t.reloptions, CASE WHEN r.relkind = 'm' THEN (SELECT sum(hash_array(setconfig)) FROM pg_db_role_setting
        WHERE setdatabase IN (0, (SELECT oid FROM pg_database WHERE datname = current_database()))) END), coalesce(hash_array(r.relacl), 0)),
    hashname(r.relname), CASE WHEN r.relkind = 'm' THEN CASE WHEN r.relispopulated THEN r.version::text ELSE '' END END
  FROM relation r LEFT JOIN pg_class t ON t.oid = r.reltoastrelid
  WHERE r.relkind IN ('r', 'p', 'v', 'm', 'S') OR r.oid IN (
    SELECT indexrelid FROM pg_index WHERE indisvalid AND indrelid IN (SELECT oid FROM own_relation))
  UNION ALL
  SELECT 'pg_authid'::regclass, oid, true, NULL, rolinherit::int * 2 + rolcanlogin::int, hashname(rolname), NULL FROM pg_roles
  UNION ALL
  SELECT class, id, false, NULL, hashtidextended(ctid, coalesce((SELECT age('3'::xid))::bigint - nullif(age(xmin), 2147483647), 0)), spelling, NULL FROM part)
SELECT m.class::bigint << 32 | m.id::bigint, m.class::regclass::text, n.nspname,
  ((m.version + m.spelling + coalesce(hashname(n.nspname), 0)) % 9223372036854775807)::bigint,
  ((m.spelling + coalesce(hashname(n.nspname), 0)) % 9223372036854775807)::bigint, m.refreshed
FROM (
  SELECT class, id, max(namespace) AS namespace, sum(version) AS version, sum(spelling) AS spelling, max(refreshed) AS refreshed
  FROM marked GROUP BY class, id HAVING bool_or(listed)) m
  LEFT JOIN pg_namespace n ON n.oid = m.namespace
WHERE n.oid IS NULL OR n.nspname NOT IN ('pgwarren', 'information_schema') AND NOT starts_with(n.nspname, 'pg_')
