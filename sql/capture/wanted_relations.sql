-- wanted_relations(one) -> what the allowlist selects, out of all relations or just one.
CREATE OR REPLACE FUNCTION pgwarren.wanted_relations(one oid DEFAULT NULL)
RETURNS TABLE (rel oid, kind "char") LANGUAGE sql STABLE AS $$
  SELECT rel, kind FROM (
    SELECT json_agg(json_build_object('negated', negated, 'schemaLike', schema_like, 'nameLike', name_like)) FROM pgwarren.pattern
  ) listed (patterns), pgwarren.selected_relations(patterns, one)
$$;
