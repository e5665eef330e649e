-- mask_name(value) -> one of 1,024 made-up names of two words.
CREATE OR REPLACE FUNCTION pgwarren.mask_name(value text) RETURNS text LANGUAGE sql STABLE PARALLEL SAFE AS $$
  SELECT ('{Ada,Ben,Cleo,Dan,Eva,Finn,Gia,Hugo,Ida,Jon,Kai,Lea,Max,Nia,Otto,Pia,
            Quin,Rosa,Sam,Tara,Uma,Vic,Wren,Xia,Yuri,Zoe,Arlo,Bea,Cyrus,Dora,Eli,Faye}'::text[])[get_byte(hash, 0) % 32 + 1]
    || ' ' || ('{Alder,Birch,Cedar,Dale,Elm,Fern,Glen,Heath,Ivy,Juniper,Knoll,Larch,Maple,North,Oak,Pine,
                 Quarry,Reed,Stone,Thorn,Upland,Vale,Willow,Yew,Ash,Brook,Cliff,Dune,Field,Grove,Hill,Lake}'::text[])[get_byte(hash, 1) % 32 + 1]
  FROM sha256(convert_to(nullif(current_setting('pgwarren.mask_key'), '') || 'name:' || value, 'UTF8')) hash
$$;
