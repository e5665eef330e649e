-- Operator classes, with the operators and functions that cannot be dropped from them.
SELECT o.id, 'OPERATOR CLASS', c.opcowner, NULL::aclitem[], NULL::jsonb,
  jsonb_build_object('schema', n.nspname,
    'create', format('CREATE OPERATOR CLASS %I.%I %sFOR TYPE %s USING %I FAMILY %s.%I AS %s', n.nspname, c.opcname,
      CASE WHEN c.opcdefault THEN 'DEFAULT ' END, format_type(c.opcintype, NULL), am.amname, f.opfnamespace::regnamespace, f.opfname,
      coalesce((
        SELECT string_agg(item, ', ' ORDER BY item COLLATE "C") FROM (
          SELECT format('OPERATOR %s %s', amopstrategy, amopopr::regoperator) || coalesce((
            SELECT format(' FOR ORDER BY %s.%I', opfnamespace::regnamespace, opfname) FROM pg_opfamily WHERE oid = amopsortfamily), '')
          FROM pg_depend d JOIN pg_amop a ON (a.tableoid, a.oid) = (d.classid, d.objid) WHERE (d.refclassid, d.refobjid) = (o.class, o.id)
          UNION ALL
          SELECT format('FUNCTION %s (%s, %s) %s', amprocnum, amproclefttype::regtype, amprocrighttype::regtype, amproc::regprocedure)
          FROM pg_depend d JOIN pg_amproc a ON (a.tableoid, a.oid) = (d.classid, d.objid) WHERE (d.refclassid, d.refobjid) = (o.class, o.id)
          UNION ALL SELECT 'STORAGE ' || format_type(c.opckeytype, NULL) WHERE c.opckeytype <> 0) items (item)),
        'STORAGE ' || format_type(c.opcintype, NULL))))
FROM wanted o JOIN pg_opclass c ON c.oid = o.id JOIN pg_namespace n ON n.oid = c.opcnamespace
  JOIN pg_am am ON am.oid = c.opcmethod JOIN pg_opfamily f ON f.oid = c.opcfamily
