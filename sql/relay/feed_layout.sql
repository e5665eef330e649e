-- type_facts(type) -> the enum labels and fields that its values are spelled with. While they all stay, no value changes.
CREATE OR REPLACE FUNCTION pgwarren.type_facts(type oid) RETURNS text[] LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN ARRAY(
    SELECT oid || ' ' || enumlabel FROM pg_enum WHERE enumtypid = type
    UNION SELECT string_agg(attnum || ' ' || attname, ' ' ORDER BY attnum) FROM pg_type t JOIN pg_attribute ON attrelid = typrelid
    WHERE t.oid = type AND attnum > 0 GROUP BY t.oid
    UNION SELECT unnest(pgwarren.type_facts(part)) FROM pg_type t, unnest(ARRAY[typbasetype, typelem]
      || ARRAY(SELECT atttypid FROM pg_attribute WHERE attrelid = typrelid UNION SELECT rngsubtype FROM pg_range WHERE rngtypid = type)) part
    WHERE t.oid = type AND part >= 16384 ORDER BY 1);
END $$;

-- feed_layout(rel) -> a text that changes with its columns, their types, its key and its storage.
CREATE OR REPLACE FUNCTION pgwarren.feed_layout(rel oid) RETURNS text LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN concat_ws(' ', (SELECT relfilenode FROM pg_class WHERE oid = rel),
    (SELECT sum(hashtext(concat(attnum, xmin, CASE WHEN atttypid >= 16384 THEN pgwarren.type_facts(atttypid) END)))
     FROM pg_attribute WHERE attrelid = rel AND attnum > 0),
    (SELECT indexrelid FROM pg_index WHERE indrelid = rel AND indisprimary), (SELECT sum(oid::bigint) FROM pg_attrdef WHERE adrelid = rel));
END $$;
