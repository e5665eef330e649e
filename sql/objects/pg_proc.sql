-- Functions, procedures and aggregates. A function that a type is made of needs that type's shell.
SELECT o.id, 'ROUTINE', p.proowner, coalesce(p.proacl, acldefault('f', p.proowner)), NULL::jsonb,
  jsonb_build_object('schema', n.nspname, 'name', p.proname, 'definer', p.prosecdef,
    'create', CASE WHEN p.prokind <> 'a' THEN concat((
        SELECT string_agg(format(E'DO %L;\n', format('BEGIN CREATE TYPE %s; EXCEPTION WHEN duplicate_object THEN NULL; END', t.oid::regtype)), '')
        FROM pg_depend d JOIN pg_type t ON t.oid = d.objid
        WHERE (d.refclassid, d.refobjid, d.classid) = (o.class, o.id, t.tableoid) AND t.typtype IN ('b', 'r')
          AND (t.oid = p.prorettype OR t.oid = ANY (p.proargtypes))), pg_get_functiondef(o.id))
      ELSE (
        SELECT format('CREATE OR REPLACE AGGREGATE %I.%I(%s) (%s)', n.nspname, p.proname,
          CASE p.pronargs WHEN 0 THEN '*' ELSE pg_get_function_arguments(o.id) END,
          concat_ws(', ',
            'sfunc = ' || f.names[1], 'stype = ' || format_type(aggtranstype, NULL), 'sspace = ' || nullif(aggtransspace, 0),
            'initcond = ' || quote_literal(agginitval), 'finalfunc = ' || f.names[2], CASE WHEN aggfinalextra THEN 'finalfunc_extra' END,
            'finalfunc_modify = ' || (modes ->> aggfinalmodify::text),
            'combinefunc = ' || f.names[3], 'serialfunc = ' || f.names[4], 'deserialfunc = ' || f.names[5],
            'msfunc = ' || f.names[6], 'minvfunc = ' || f.names[7], 'mstype = ' || format_type(nullif(aggmtranstype, 0), NULL),
            'msspace = ' || nullif(aggmtransspace, 0), 'minitcond = ' || quote_literal(aggminitval),
            'mfinalfunc = ' || f.names[8], CASE WHEN aggmfinalextra THEN 'mfinalfunc_extra' END,
            'mfinalfunc_modify = ' || (modes ->> aggmfinalmodify::text),
            (SELECT format('sortop = OPERATOR(%s.%s)', oprnamespace::regnamespace, oprname) FROM pg_operator WHERE oid = aggsortop),
            CASE WHEN aggkind = 'h' THEN 'hypothetical' END,
            'parallel = ' || ('{"s": "safe", "r": "restricted"}'::jsonb ->> p.proparallel::text)))
        FROM pg_aggregate, CAST('{"r": "read_only", "s": "shareable", "w": "read_write"}' AS jsonb) modes,
          LATERAL (SELECT ARRAY(
            SELECT (SELECT pronamespace::regnamespace || '.' || quote_ident(proname) FROM pg_proc WHERE oid = used)
            FROM unnest(ARRAY[aggtransfn, aggfinalfn, aggcombinefn, aggserialfn, aggdeserialfn, aggmtransfn, aggminvtransfn, aggmfinalfn]::oid[]) used)) f (names)
        WHERE aggfnoid = o.id) END)
FROM wanted o JOIN pg_proc p ON p.oid = o.id JOIN pg_namespace n ON n.oid = p.pronamespace
