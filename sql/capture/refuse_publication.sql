-- The start of `pgwarren sql`, unless --yes is given.
DO $$
BEGIN
  IF EXISTS (SELECT FROM pg_publication WHERE puballtables) THEN
    RAISE 'this database has a publication FOR ALL TABLES, whose subscribers would stop on pgwarren''s own tables'
      USING HINT = 'pgwarren check prints the way out; if they all ignore tables that they do not know: pgwarren sql --yes';
  END IF;
END $$;
