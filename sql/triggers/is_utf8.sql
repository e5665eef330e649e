-- is_utf8(text) -> whether each of its characters has a meaning in UTF-8.
CREATE OR REPLACE FUNCTION pgwarren.is_utf8(value text) RETURNS boolean LANGUAGE plpgsql STABLE STRICT AS $$
BEGIN
  RETURN convert_to(value, 'UTF8') IS NOT NULL;
EXCEPTION WHEN untranslatable_character OR character_not_in_repertoire THEN
  RETURN false;
END $$;
