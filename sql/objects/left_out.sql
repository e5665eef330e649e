-- What pg_dump would carry and objects: all does not, as one line of text each. What an application
-- would miss also has a kind and an identity, from which its name is made.
WITH own (class, id) AS (
  SELECT * FROM (
    SELECT tableoid, oid FROM pg_event_trigger WHERE evtname NOT IN ('pgwarren_ddl', 'pgwarren_feed', 'pgwarren_wal')
    UNION ALL SELECT tableoid, oid FROM pg_publication WHERE pubname <> 'pgwarren_wal'
    UNION ALL SELECT tableoid, oid FROM pg_foreign_data_wrapper
    UNION ALL SELECT tableoid, oid FROM pg_foreign_server
    UNION ALL SELECT tableoid, oid FROM pg_class WHERE relkind = 'f'
    UNION ALL SELECT tableoid, oid FROM pg_language
    UNION ALL SELECT tableoid, oid FROM pg_am
    UNION ALL SELECT tableoid, oid FROM pg_transform) o
  WHERE oid >= 16384 AND NOT EXISTS (SELECT FROM pg_depend WHERE (classid, objid, deptype) = (o.tableoid, o.oid, 'e'))),
relation AS (
  SELECT c.* FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
  WHERE c.oid >= 16384 AND nspname <> 'pgwarren' AND NOT starts_with(nspname, 'pg_'))
SELECT type || ' ' || identity, type || ' ' || identity FROM own, pg_identify_object(class, id, 0)
UNION ALL SELECT format('that role %I owns the database, and with it schema %I', rolname, nspname), NULL
  FROM pg_database JOIN pg_roles r ON r.oid = datdba, pg_namespace
  WHERE datname = current_database() AND NOT rolsuper AND nspowner = to_regrole('pg_database_owner')
UNION ALL SELECT format('subscription %I', subname), 'subscription ' || subname FROM pg_subscription JOIN pg_database d ON d.oid = subdbid WHERE datname = current_database()
UNION ALL SELECT format('user mapping for %I on server %I', usename, srvname), format('user mapping %s@%s', usename, srvname) FROM pg_user_mappings
UNION ALL SELECT format('the security label of %s %s', type, identity), 'security label ' || identity FROM pg_seclabel, pg_identify_object(classoid, objoid, objsubid)
UNION ALL SELECT format('that %s is in tablespace %I', r.oid::regclass, spcname), NULL FROM relation r JOIN pg_tablespace t ON t.oid = reltablespace
UNION ALL SELECT format('that the database is in tablespace %I', spcname), NULL FROM pg_database JOIN pg_tablespace t ON t.oid = dattablespace
  WHERE datname = current_database() AND spcname <> 'pg_default'
UNION ALL SELECT format('that %s uses the access method %I', r.oid::regclass, amname), NULL FROM relation r JOIN pg_am a ON a.oid = relam
  WHERE amtype = 't' AND amname <> 'heap'
UNION ALL SELECT format('that %s is unlogged', oid::regclass), NULL FROM relation WHERE relkind = 'r' AND relpersistence = 'u'
UNION ALL SELECT format('index %s, until it is valid', oid::regclass), NULL FROM relation JOIN pg_index ON indexrelid = oid
  WHERE relkind = 'I' AND NOT indisvalid
UNION ALL SELECT format('that %s is of type %s', oid::regclass, reloftype::regtype), NULL FROM relation WHERE reloftype <> 0
UNION ALL SELECT format('that %s has columns only by inheritance', oid::regclass), NULL FROM relation r
  WHERE relkind = 'r' AND NOT relispartition AND EXISTS (SELECT FROM pg_attribute WHERE attrelid = r.oid AND NOT attislocal AND NOT attisdropped)
UNION ALL SELECT format('that %s %s depends on extension %I', type, identity, extname), NULL
  FROM pg_depend JOIN pg_extension e ON e.oid = refobjid, pg_identify_object(classid, objid, 0) WHERE deptype = 'x'
UNION ALL SELECT format('the grants on %s %s', type, identity), 'grants ' || identity
  FROM (
    SELECT tableoid, oid, proacl FROM pg_proc WHERE pronamespace = 'pg_catalog'::regnamespace AND proacl IS NOT NULL
    UNION ALL SELECT tableoid, oid, relacl FROM pg_class WHERE relnamespace = 'pg_catalog'::regnamespace AND relacl IS NOT NULL
  ) built_in (class, id, acl), pg_identify_object(class, id, 0)
  WHERE NOT EXISTS (SELECT FROM pg_init_privs WHERE (classoid, objoid, objsubid) = (class, id, 0) AND initprivs @> acl AND acl @> initprivs)
UNION ALL SELECT format('the setting %s of %s', split_part(setting, '=', 1),
    CASE setrole WHEN 0 THEN 'the database' ELSE 'role ' || setrole::regrole END), NULL
  FROM pg_db_role_setting s LEFT JOIN pg_database d ON d.oid = setdatabase, unnest(setconfig) setting
  WHERE datname = current_database() OR setdatabase = 0 AND setrole IN (
    SELECT refobjid FROM pg_shdepend JOIN pg_database b ON b.oid = dbid WHERE b.datname = current_database())
ORDER BY 1
