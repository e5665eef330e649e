package dev.pgwarren.cli.carry;

import dev.pgwarren.common.check.Finding.Level;
import dev.pgwarren.common.check.Findings;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.Sql;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** What differs between two servers, and can change the application's results. */
record Servers(Session from, Session to) {
  // The columns that hold a locale differ between versions. Before 15, a database records no
  // version, and that of a collation with its locale stands in.
  private static final String COLLATIONS =
      """
      WITH db AS (
        SELECT d.oid, datcollate, datctype, coalesce(j ->> 'datlocprovider', 'c') AS provider,
          coalesce(j ->> 'datlocale', j ->> 'daticulocale', datcollate::text) AS locale, j ->> 'daticurules' AS rules
        FROM pg_database d, to_jsonb(d) j WHERE datname = current_database()),
      used (name, provider, locale, rules, version) AS (
        SELECT 'the database''s collation', provider, locale, rules, %s FROM db
        UNION ALL SELECT 'the database''s character classes', 'c', datctype::text, NULL, NULL FROM db
        UNION ALL SELECT 'collation ' || c.oid::regcollation, collprovider::text,
          coalesce(j ->> 'colllocale', j ->> 'colliculocale', collcollate::text), j ->> 'collicurules', pg_collation_actual_version(c.oid)
        FROM pg_collation c, to_jsonb(c) j
        WHERE collprovider <> 'd' AND collname NOT IN ('C', 'POSIX', 'ucs_basic') AND collencoding IN (-1, pg_char_to_encoding(getdatabaseencoding()))
          AND (c.oid >= 16384 AND collnamespace <> 'pg_catalog'::regnamespace OR 'collation ' || c.oid::regcollation = ANY (?::text[]) OR c.oid IN (
            SELECT attcollation FROM pg_attribute WHERE attrelid >= 16384
            UNION SELECT typcollation FROM pg_type WHERE oid >= 16384
            UNION SELECT refobjid FROM pg_depend WHERE refclassid = 'pg_collation'::regclass)))
      SELECT name, concat_ws(' ', CASE provider WHEN 'i' THEN 'ICU' WHEN 'b' THEN 'builtin' ELSE 'libc' END,
        CASE provider WHEN 'c' THEN regexp_replace(locale, 'utf-?8', 'UTF-8', 'i') ELSE locale END, rules), version
      FROM used
      """;
  private static final String OLD_VERSION =
      """
      (SELECT pg_collation_actual_version(oid) FROM pg_collation
       WHERE collprovider = 'c' AND replace(lower(collcollate), '-', '') = replace(lower(datcollate), '-', '') LIMIT 1)
      """;
  // Those that the server gives a session, as far as no stored setting replaces them.
  private static final String DEFAULTS =
      """
      SELECT name, reset_val FROM pg_settings WHERE name IN (
        'default_text_search_config', 'default_transaction_isolation', 'lc_monetary', 'lc_numeric', 'lc_time', 'IntervalStyle', 'search_path')
        AND name NOT IN (
          SELECT option_name FROM pg_db_role_setting, pg_options_to_table(setconfig)
          WHERE setrole IN (0, to_regrole(quote_ident(session_user)))
            AND setdatabase IN (0, (SELECT oid FROM pg_database WHERE datname = current_database())))
      """;

  private record Collation(String locale, @Nullable String version) {}

  void warn(Findings findings) throws SQLException {
    String encoding = "SHOW server_encoding";
    differ(
        findings,
        "encoding",
        "the encoding",
        from.text(encoding),
        to.text(encoding),
        "lengths in bytes can change, and a character may not fit; create the database with the old ENCODING");

    Map<String, Collation> old = collations(from, List.of());
    Map<String, Collation> now = collations(to, old.keySet());
    old.forEach(
        (name, was) -> {
          Collation is = now.get(name);
          String hint =
              "text can sort and compare differently; indexes are built anew, so they stay correct";
          if (is != null && !is.locale().equals(was.locale())) {
            differ(findings, "collation", name, was.locale(), is.locale(), hint);
          } else if (is != null) {
            differ(
                findings,
                "collation_version",
                "the version of " + name,
                was.version(),
                is.version(),
                hint);
          }
        });
    // The copy will create the other collations, with the library that the new server has.
    String icu =
        "SELECT pg_collation_actual_version(oid) FROM pg_collation WHERE collname = 'und-x-icu'";
    if (old.entrySet().stream()
        .anyMatch(e -> !now.containsKey(e.getKey()) && e.getValue().locale().startsWith("ICU "))) {
      differ(
          findings,
          "collation_version",
          "the version of ICU's collations",
          from.first(icu, row -> row.getString(1)).orElse(null),
          to.first(icu, row -> row.getString(1)).orElse("absent"),
          "text can sort and compare differently");
    }

    for (Map.Entry<String, String> extension : extensions().entrySet()) {
      String version = extension.getValue();
      differ(
          findings,
          "extension_version",
          "the version of extension " + extension.getKey(),
          version,
          versionThere(extension.getKey(), version).orElse(null),
          "read its release notes, or update it on the old server first");
    }

    Map<String, String> defaults = pairs(to, DEFAULTS);
    pairs(from, DEFAULTS)
        .forEach(
            (name, value) ->
                differ(
                    findings,
                    "server_setting",
                    "the server's " + name,
                    value,
                    defaults.get(name),
                    "set it in the new server's configuration"));
  }

  List<Lack> missingExtensions() throws SQLException {
    List<Lack> lacks = new ArrayList<>();
    for (Map.Entry<String, String> extension : extensions().entrySet()) {
      String name = extension.getKey();
      String version = versionThere(name, extension.getValue()).orElse(null);
      String lack = Lack.nameOf("extension " + name);
      if (version == null) {
        lacks.add(new Lack(lack, "the server lacks the package of extension " + name, null));
      } else if (to.holds(
          """
          SELECT superuser AND NOT trusted AND current_setting('is_superuser') = 'off' FROM pg_available_extension_versions
          WHERE (name, version) = (?, ?) AND name NOT IN (SELECT extname FROM pg_extension)
          """,
          name,
          version)) {
        String schema =
            from.text(
                "SELECT extnamespace::regnamespace FROM pg_extension WHERE extname = ?", name);
        lacks.add(
            new Lack(
                lack,
                "extension " + name + " needs a superuser to create it",
                "CREATE EXTENSION %s SCHEMA %s VERSION %s;"
                    .formatted(Sql.name(name), schema, Sql.literal(version))));
      }
    }
    return lacks;
  }

  private Map<String, String> extensions() throws SQLException {
    return pairs(from, "SELECT extname, extversion FROM pg_extension WHERE oid >= 16384");
  }

  // The applier asks for the old version, and takes the default one if it must.
  private Optional<String> versionThere(String name, String version) throws SQLException {
    return to.first(
        """
        SELECT coalesce(installed_version, (
          SELECT version FROM pg_available_extension_versions v WHERE (v.name, version) = (e.name, ?)), default_version)
        FROM pg_available_extensions e WHERE name = ?
        """,
        row -> row.getString(1),
        version,
        name);
  }

  private static void differ(
      Findings findings,
      String condition,
      String what,
      @Nullable String was,
      @Nullable String is,
      String hint) {
    if (was != null && is != null && !was.equals(is)) {
      findings.hint(
          Level.WARNING,
          condition,
          "%s is %s on the old server, and %s on the new".formatted(what, was, is),
          hint);
    }
  }

  private static Map<String, Collation> collations(Session session, Collection<String> also)
      throws SQLException {
    Map<String, Collation> all = new TreeMap<>();
    session.list(
        COLLATIONS.formatted(
            session.version() < 15 ? OLD_VERSION : "pg_database_collation_actual_version(oid)"),
        row -> all.put(row.getString(1), new Collation(row.getString(2), row.getString(3))),
        (Object) also.toArray(String[]::new));
    return all;
  }

  private static Map<String, String> pairs(Session session, String query) throws SQLException {
    Map<String, String> all = new TreeMap<>();
    session.list(query, row -> all.put(row.getString(1), row.getString(2)));
    return all;
  }
}
