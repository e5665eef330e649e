-- has_foreign_cast(type) -> whether to_json of it could call a function whose author lacks our rights. It calls a
-- type's cast to json, which whoever owns the type can write. Of null: whether that could be so of any type.
-- to_json goes by the newest catalog, so under an older snapshot all that has changed since counts as foreign.
CREATE OR REPLACE FUNCTION pgwarren.has_foreign_cast(type oid) RETURNS boolean LANGUAGE plpgsql STABLE AS $$
DECLARE
  current constant boolean := current_setting('transaction_isolation') = 'read committed';
  seen pg_type;
  newest oid;
BEGIN
  IF type IS NULL THEN
    RETURN NOT current OR EXISTS (
      SELECT FROM pg_cast c WHERE c.oid >= 16384 AND c.casttarget = 'json'::regtype
        AND NOT (SELECT pg_has_role(p.proowner, current_user, 'MEMBER') FROM pg_proc p WHERE p.oid = c.castfunc));
  ELSIF type < 16384 THEN
    RETURN false;
  END IF;
  SELECT * INTO seen FROM pg_type WHERE oid = type;
  IF NOT FOUND THEN
    RETURN true;
  ELSIF seen.typtype = 'd' OR seen.typinput = 'array_in'::regproc THEN
    RETURN pgwarren.has_foreign_cast(CASE seen.typtype WHEN 'd' THEN seen.typbasetype ELSE seen.typelem END);
  ELSIF seen.typtype = 'c' THEN
    RETURN EXISTS (SELECT FROM pg_attribute WHERE attrelid = seen.typrelid AND attnum > 0 AND pgwarren.has_foreign_cast(atttypid))
      OR EXISTS (SELECT FROM pg_class WHERE oid = seen.typrelid AND CASE WHEN NOT current AND xmax <> 0
        THEN pg_xact_status((pg_current_xact_id()::text::bigint - age(xmax))::text::xid8) <> 'aborted' END);
  END IF;
  IF NOT current THEN
    BEGIN
      newest := (pg_get_object_address('cast', ARRAY[type::regtype::text], '{json}')).objid;
    EXCEPTION WHEN OTHERS THEN
      RETURN SQLSTATE <> '42704';
    END;
  END IF;
  RETURN coalesce((
    SELECT c.oid <> coalesce(newest, c.oid) OR NOT coalesce(pg_has_role(p.proowner, current_user, 'MEMBER'), true)
    FROM pg_cast c LEFT JOIN pg_proc p ON p.oid = c.castfunc WHERE (castsource, casttarget) = (type, 'json'::regtype)), NOT current);
END $$;
