-- Describes some objects of one system catalog, as JSON for SchemaObject. The file of that catalog's
-- name gives what is particular to them, and this adds what all objects have: an identity, an
-- owner, grants, a comment and needs. In those files, "o" is an object's row in "wanted".
WITH wanted AS MATERIALIZED (
  SELECT class::oid, id, i.type, i.identity FROM CAST(? AS regclass) class, unnest(?::bigint[]::oid[]) id
    -- A membership has no identity of its own, and its file gives it one.
    LEFT JOIN pg_identify_object(nullif(class::oid, 'pg_auth_members'::regclass::oid), id, 0) i ON true),
particular (id, keyword, owner, acl, settings, body) AS (
{{catalog}}
)
SELECT jsonb_strip_nulls(jsonb_build_object(
  'id', o.class::bigint << 32 | o.id::bigint,
  'kind', o.type,
  'identity', o.identity,
  'target', target,
  'beforeMaintain', o.class = 'pg_class'::regclass AND current_setting('server_version_num')::int < 170000,
  'owner', CASE WHEN NOT member THEN pg_get_userbyid(p.owner) END,
  -- The owner is null here, so that grants compare whoever owns the object.
  'grants', CASE WHEN p.acl IS NOT NULL THEN (
    SELECT coalesce(jsonb_agg(jsonb_build_object(
      'grantee', CASE grantee WHEN p.owner THEN NULL WHEN 0 THEN '' ELSE pg_get_userbyid(grantee) END,
      'grantor', pg_get_userbyid(nullif(grantor, p.owner)),
      'column', attname, 'privileges', privileges, 'grantable', is_grantable)
      ORDER BY grantor <> p.owner, attname NULLS FIRST, place, is_grantable), '[]')
    FROM (
      SELECT attname, grantee, grantor, is_grantable, min(place) AS place, array_agg(privilege_type ORDER BY privilege_type) AS privileges
      FROM (
        SELECT NULL::name, p.acl
        UNION ALL SELECT attname, attacl FROM pg_attribute
        WHERE o.class = 'pg_class'::regclass AND attrelid = o.id AND attacl IS NOT NULL AND NOT attisdropped
      ) l (attname, acl), aclexplode(nullif(l.acl, '{}')) WITH ORDINALITY a (grantor, grantee, privilege_type, is_grantable, place)
      GROUP BY 1, 2, 3, 4) g) END,
  'settings', CASE WHEN NOT member THEN (
    SELECT jsonb_agg(jsonb_build_object('name', s ->> 0, 'apply', s ->> 1, 'reset', s ->> 2, 'column', s ->> 3) ORDER BY (s ->> 0) COLLATE "C")
    FROM jsonb_array_elements(coalesce(p.settings, '[]') || jsonb_build_array(jsonb_build_array('comment',
      'COMMENT ON ' || target || ' IS ' || (
        SELECT quote_literal(description) FROM pg_description WHERE (objoid, classoid, objsubid) = (o.id, o.class, 0)),
      'COMMENT ON ' || target || ' IS NULL'))) s
    WHERE s ->> 1 IS NOT NULL) END,
  'needs', (
    -- What an object's parts use, it needs. And it needs the whole of which it uses a part: the
    -- view of a row type, the type of an array, the extension of a function.
    WITH RECURSIVE part (class, id) AS (
      SELECT o.class, o.id
      UNION ALL SELECT d.classid, d.objid FROM pg_depend d
      WHERE (d.refclassid, d.refobjid) = (o.class, o.id) AND (
        d.deptype = 'i' AND d.classid IN ('pg_rewrite'::regclass, 'pg_amop'::regclass, 'pg_amproc'::regclass)
        OR d.deptype = 'i' AND d.classid = 'pg_class'::regclass AND o.class <> d.classid
        OR d.deptype IN ('a', 'i') AND d.classid = 'pg_attrdef'::regclass
        OR d.deptype = 'a' AND d.classid = 'pg_constraint'::regclass AND o.class = 'pg_type'::regclass)),
    used (class, id, sub, whole) AS (
      SELECT d.refclassid, d.refobjid, d.refobjsubid, false FROM part JOIN pg_depend d ON (d.classid, d.objid) = (part.class, part.id)
      WHERE d.refobjid >= 16384 AND d.deptype <> 'x'
      UNION
      SELECT coalesce(d.refclassid, u.class), coalesce(d.refobjid, u.id), CASE WHEN d.refobjid IS NULL THEN u.sub ELSE 0 END, d.refobjid IS NULL
      FROM used u LEFT JOIN LATERAL (
        SELECT refclassid, refobjid FROM pg_depend
        WHERE (classid, objid, objsubid) = (u.class, u.id, 0) AND deptype IN ('i', 'e')
          AND NOT (deptype = 'i' AND classid = refclassid AND classid = 'pg_class'::regclass)
        ORDER BY deptype LIMIT 1) d ON true
      WHERE NOT u.whole)
    SELECT jsonb_agg(jsonb_build_object('id', class::bigint << 32 | id::bigint, 'key', i.type || ' ' || i.identity, 'columns', columns)
      ORDER BY i.type, i.identity COLLATE "C")
    FROM (
      SELECT class, id, array_remove(array_agg(DISTINCT (
        SELECT attname FROM pg_attribute WHERE sub > 0 AND (attrelid, attnum) = (id, sub))), NULL) AS columns
      FROM used WHERE whole AND (class, id) <> (o.class, o.id) GROUP BY class, id) n, pg_identify_object(class, id, 0) i)
) || CASE WHEN member THEN '{"extensionMember": true}' ELSE p.body END)
FROM wanted o JOIN particular p USING (id),
  LATERAL (SELECT p.keyword || ' ' || o.identity, EXISTS (
    SELECT FROM pg_depend WHERE (classid, objid, deptype) = (o.class, o.id, 'e')) OFFSET 0) x (target, member)
