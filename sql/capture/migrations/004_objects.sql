-- Both are null under objects: tables.
ALTER TABLE pgwarren.installation
  ADD object_schemas text[],  -- the schemas whose every object is published, as LIKE patterns
  ADD fingerprint numeric;    -- what pgwarren.catalog_fingerprint() gave when the catalog was last described
