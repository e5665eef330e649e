-- Casts.
SELECT o.id, 'CAST', NULL::oid, NULL::aclitem[], NULL::jsonb,
  jsonb_build_object('create', concat_ws(' ', 'CREATE CAST', o.identity,
    CASE c.castmethod WHEN 'f' THEN 'WITH FUNCTION ' || c.castfunc::regprocedure WHEN 'i' THEN 'WITH INOUT' ELSE 'WITHOUT FUNCTION' END,
    CASE c.castcontext WHEN 'a' THEN 'AS ASSIGNMENT' WHEN 'i' THEN 'AS IMPLICIT' END))
FROM wanted o JOIN pg_cast c ON c.oid = o.id
