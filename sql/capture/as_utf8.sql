-- as_utf8(text) -> its bytes in UTF-8. It never fails: a character that has no meaning there becomes
-- the byte 255, and SQL_ASCII is passed as it is, so the caller must check what it gets.
CREATE OR REPLACE FUNCTION pgwarren.as_utf8(value text) RETURNS bytea LANGUAGE plpgsql STABLE STRICT AS $$
BEGIN
  RETURN convert_to(value, CASE getdatabaseencoding() WHEN 'SQL_ASCII' THEN 'SQL_ASCII' ELSE 'UTF8' END);
EXCEPTION WHEN untranslatable_character OR character_not_in_repertoire THEN
  RETURN CASE WHEN length(value) < 2 THEN E'\\xff'::bytea
    ELSE pgwarren.as_utf8(left(value, length(value) / 2)) || pgwarren.as_utf8(substr(value, length(value) / 2 + 1)) END;
END $$;
