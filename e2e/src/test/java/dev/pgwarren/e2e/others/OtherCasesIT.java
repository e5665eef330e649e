package dev.pgwarren.e2e.others;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.e2e.cases.CaseFile;
import dev.pgwarren.e2e.cases.Progress;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Script;
import dev.pgwarren.sandbox.other.AnyDb;
import dev.pgwarren.sandbox.other.MariaDbServer;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.io.IOException;
import java.math.BigDecimal;
import java.nio.charset.StandardCharsets;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * Each case ends equal under the documented mapping, or stops at a named row. The expected values
 * are worked out by PostgreSQL, and the replicas are read by their own clients.
 */
class OtherCasesIT {
  private static final String REASONS =
      "(?s).*(key|row) \\(.*\\)=\\(.*\\) is rejected: .*(it is (NaN|-?Infinity|not in the years|an array that does not start"
          + "|larger than the)|it has more digits|it holds a JSON null).*";
  // For each table: its name, a query for it on the primary, and its columns with a letter for how
  // they are read.
  private static final String TABLES =
      """
      SELECT json_build_object('table', CASE nspname WHEN 'public' THEN '' ELSE nspname || '_' END || relname,
        'from', CASE relkind WHEN 'r' THEN 'ONLY ' ELSE '' END || c.oid::regclass,
        'names', array_agg(attname ORDER BY attnum), 'types', array_agg(CASE WHEN t.typcategory IN ('A', 'C') THEN 'structure' ELSE t.typname END ORDER BY attnum))
      FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace JOIN pg_attribute ON attrelid = c.oid,
        LATERAL (WITH RECURSIVE base AS (SELECT * FROM pg_type WHERE oid = atttypid UNION ALL SELECT p.* FROM pg_type p JOIN base ON p.oid = base.typbasetype)
          SELECT typname, typcategory FROM base WHERE typbasetype = 0) t
      WHERE relkind IN ('r', 'p') AND NOT relispartition AND c.oid IN (SELECT id FROM pgwarren.watched WHERE key LIKE 'table:%')
        AND c.oid <> 'builtin.key'::regclass AND attnum > 0 AND NOT attisdropped
      GROUP BY c.oid, nspname, relname, relkind
      """;

  record Table(String table, String from, List<String> names, List<String> types) {}

  @RegisterExtension final Rig rig = new Rig();

  @Test
  void everyCaseEndsEqualOrStopsAtANamedRow() throws IOException {
    PostgresServer server =
        rig.own(PostgresServer.builder().set("max_prepared_transactions", "4").start());
    MariaDbServer mariadb =
        rig.own(
            new MariaDbServer(
                null, "--innodb-flush-log-at-trx-commit=0", "--max-allowed-packet=16M"));
    Db primary = server.createDatabase("cases");
    List<CaseFile> cases =
        CaseFile.in(".").stream()
            .filter(file -> file.runsOn(17, 17, true))
            .filter(file -> !file.setup().matches("(?s).*-- needs: [^\\n]*(installed|objects).*"))
            .toList();
    cases.forEach(file -> Script.run(primary, file.setup()));
    Cluster cluster = new Cluster(rig, primary);
    cluster.publish();
    List<AnyDb> replicas = List.of(AnyDb.sqlite(), mariadb.createDatabase());
    // Its key has a column of every type, which is more than an index of InnoDB's holds.
    replicas.forEach(
        db ->
            cluster
                .applier(db.name(), db.url(), "--tables", "*.*,!builtin.key")
                .start()
                .awaitLog("copying"));
    Progress progress = rig.own(new Progress(primary));
    replicas.forEach(db -> catchUp(cluster, progress, db));
    for (CaseFile file : cases) {
      Script.run(primary, file.changes());
      progress.cut();
    }

    for (AnyDb db : replicas) {
      catchUp(cluster, progress, db);
      List<String> skipped = db.query("SELECT DISTINCT table_name FROM pgwarren_skipped_row");
      assertThat(db.query("SELECT reason FROM pgwarren_skipped_row"))
          .allMatch(reason -> ("key (k)=(1) " + reason).matches(REASONS));
      assertThat(skipped).contains("vals.numbers", "vals.shapes", "vals.times").hasSizeLessThan(12);
      int compared = 0;
      for (String json : primary.query(TABLES)) {
        Table table = Json.read(json, Table.class);
        if (!skipped.contains(table.from().replace("ONLY ", ""))) {
          assertThat(found(db, table))
              .as("%s in %s", table.table(), db.name())
              .isEqualTo(expected(primary, table));
          compared++;
        }
      }
      assertThat(compared).isGreaterThan(cases.size());
      List<String> differing = new ArrayList<>();
      for (JsonNode table :
          Cluster.json(cluster.command("verify", "--name", db.name(), "--json").run())
              .at("/replicas/0/tables")) {
        differing.addAll(
            table.get("samples").isEmpty() ? List.of() : List.of(table.get("table").asText()));
      }
      assertThat(differing).contains("vals.numbers").isSubsetOf(skipped);
    }
  }

  private static void catchUp(Cluster cluster, Progress progress, AnyDb db) {
    while (true) {
      try {
        progress.await(db.name());
        return;
      } catch (Failure stopped) {
        assertThat(stopped.text()).matches(REASONS);
        cluster.report("skip", "--name", db.name(), "--yes");
      }
    }
  }

  private static List<String> expected(Db primary, Table table) {
    List<String> values = new ArrayList<>();
    for (int i = 0; i < table.names().size(); i++) {
      String name = Sql.name(table.names().get(i));
      String text =
          switch (table.types().get(i)) {
            case "bool" -> name + "::int";
            case "money" -> name + "::numeric";
            case "timestamp", "timestamptz" -> "to_char(" + name + ", 'YYYY-MM-DD HH24:MI:SS.US')";
            case "time" -> "to_char(" + name + ", 'HH24:MI:SS.US')";
            case "structure" -> "to_json(" + name + ")";
            default -> name;
          };
      values.add(
          "CASE WHEN num_nulls(%s) = 1 THEN '-' ELSE upper(encode(%s, 'hex')) END"
              .formatted(
                  name,
                  table.types().get(i).equals("bytea")
                      ? name
                      : "convert_to(format('%s', " + text + "), 'UTF8')"));
    }
    try (Connection connection = primary.connect()) {
      connection
          .createStatement()
          .execute("SET TimeZone = 'UTC'; SET search_path = pg_catalog, public");
      return normalized(
          table,
          Db.rows(connection, "SELECT " + String.join(", ", values) + " FROM " + table.from()));
    } catch (SQLException e) {
      throw new AssertionError(e);
    }
  }

  private static List<String> found(AnyDb db, Table table) {
    boolean sqlite = db.name().equals("sqlite");
    List<String> values = new ArrayList<>();
    for (int i = 0; i < table.names().size(); i++) {
      String name = "`" + table.names().get(i) + "`";
      String text =
          table.types().get(i).startsWith("float") && sqlite
              ? "printf('%!.17g', " + name + ")"
              : name;
      values.add(
          "CASE WHEN %s IS NULL THEN '-' ELSE hex(%s) END"
              .formatted(name, sqlite ? text : "CAST(" + text + " AS BINARY)"));
    }
    return normalized(
        table,
        db
            .queryByClient("SELECT " + String.join(", ", values) + " FROM `" + table.table() + "`")
            .stream()
            .map(line -> line.replace('\t', '|'))
            .toList());
  }

  // Numbers and JSON have several spellings.
  private static List<String> normalized(Table table, List<String> rows) {
    List<String> all = new ArrayList<>();
    for (String row : rows) {
      String[] values = row.split("\\|", -1);
      for (int i = 0; i < values.length; i++) {
        String type = table.types().get(i);
        if (!values[i].equals("-") && !type.equals("bytea")) {
          String text = new String(HexFormat.of().parseHex(values[i]), StandardCharsets.UTF_8);
          values[i] =
              switch (type) {
                case "numeric", "money" ->
                    text.matches("-?[\\d.]+(e.*)?")
                        ? new BigDecimal(text).stripTrailingZeros().toString()
                        : text;
                case "float4", "float8" -> Double.toString(Double.parseDouble(text) + 0.0);
                case "structure" -> Json.read(text, JsonNode.class).toString();
                default -> text.length() > 1000 ? text.length() + "/" + text.hashCode() : text;
              };
        }
      }
      all.add(String.join("|", values));
    }
    return all.stream().sorted().toList();
  }
}
