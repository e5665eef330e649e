package dev.pgwarren.e2e.capture;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.cases.Progress;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.publisher.send.RowLiterals;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Db;
import java.sql.Connection;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.time.Duration;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What the row trigger leaves out to save time changes no row. Partitions always have one. */
class ShortRecordsIT {
  private static final Duration PATIENCE = Duration.ofMinutes(1);
  private static final String AT = "to_timestamp(random() * 2e9)";
  private static final String DAY = "date '2000-01-01' + (random() * 9999)::int";
  private static final List<String> VALUES =
      List.of(
          "random()::numeric",
          "to_jsonb(random())",
          "'Calm'::mood",
          "ROW(random(), " + DAY + ")::pair",
          "chr(1 + (random() * 200)::int)",
          AT,
          AT + "::timestamp",
          DAY,
          "ARRAY[" + DAY + "]",
          "(" + DAY + ")::day",
          "ARRAY[" + DAY + "]::days",
          "daterange(" + DAY + ", NULL)",
          "time '13:14' + random() * interval '1 hour'",
          "random() * interval '-40 days 3 hours'",
          "random()",
          "random()::float4",
          "point(random(), 1)",
          "sha224(random()::text::bytea)",
          "'pg_class'::regclass");
  private static final List<List<String>> SETTINGS =
      List.of(
          List.of("TimeZone", "UTC", "Asia/Kolkata"),
          List.of("DateStyle", "ISO, MDY", "ISO, DMY", "SQL, DMY", "German"),
          List.of("IntervalStyle", "postgres", "sql_standard", "iso_8601"),
          List.of("extra_float_digits", "1", "2", "3", "0", "-3"),
          List.of("bytea_output", "hex", "escape"),
          List.of("quote_all_identifiers", "off", "on"));
  private static final String PINNED =
      """
      SET LOCAL TimeZone = 'UTC'; SET LOCAL DateStyle = 'ISO, MDY'; SET LOCAL IntervalStyle = postgres;
      SET LOCAL extra_float_digits = 3; SET LOCAL bytea_output = hex; SET LOCAL quote_all_identifiers = off;
      """;

  @RegisterExtension static final Rig rig = new Rig();
  private static Db primary;
  private static Db replica;
  private static Child publisher;
  private static Progress progress;

  @BeforeAll
  static void start() {
    primary = rig.primary();
    replica = rig.replica();
    primary.execute(
        """
        CREATE DOMAIN day AS date; CREATE DOMAIN days AS date[];
        CREATE TYPE mood AS ENUM ('Calm'); CREATE TYPE pair AS (f float8, d date);
        CREATE TABLE notes (id int, note text) PARTITION BY LIST (id); CREATE TABLE note PARTITION OF notes DEFAULT;
        CREATE TABLE items (id int, a text, b text) PARTITION BY LIST (id); CREATE TABLE item PARTITION OF items DEFAULT
        """);
    Cluster cluster = new Cluster(rig, primary);
    publisher = cluster.publish();
    cluster.apply("r", replica, "--on-conflict", "stop");
    progress = rig.own(new Progress(primary));
  }

  /** Each column starts as an integer, so the plan that pins nothing must also give way. */
  @Test
  void aRowHasThePinnedTextUnderAnySettings() throws SQLException {
    Random random = new Random(25);
    try (Connection session = primary.connect();
        Statement statement = session.createStatement()) {
      statement.execute("BEGIN; SELECT setseed(0.25)");
      for (String value : VALUES) {
        String type = Db.rows(session, "SELECT pg_typeof(" + value + ")").get(0);
        statement.execute(
            """
            CREATE TABLE typed (v int); SELECT pgwarren.put_triggers('typed', false);
            INSERT INTO typed VALUES (0); TRUNCATE typed; ALTER TABLE typed ALTER v TYPE %s USING NULL
            """
                .formatted(type));
        String logged =
            "SELECT new FROM pgwarren.log WHERE rel = 'typed'::regclass AND new <> '\"(0)\"'";
        // The driver must not see a DateStyle other than ISO.
        StringBuilder writes = new StringBuilder("DO $$ BEGIN ");
        for (int row = 0; row < 30; row++) {
          for (List<String> setting : SETTINGS) {
            String choice = setting.get(1 + random.nextInt(setting.size() - 1));
            writes.append("SET LOCAL %s = '%s';".formatted(setting.get(0), choice));
          }
          writes.append("INSERT INTO typed SELECT ").append(value).append(';');
        }
        statement.execute(writes + PINNED + "END $$");
        assertThat(Db.rows(session, logged))
            .as(type)
            .hasSize(30)
            .containsExactlyInAnyOrderElementsOf(
                Db.rows(session, "SELECT to_json(typed::text) FROM typed"));
        statement.execute("DROP TABLE typed");
      }
      statement.execute("ROLLBACK");
    }
  }

  @Test
  void aBareLiteralOfAnySizeArrives() {
    primary.execute(
        "INSERT INTO notes SELECT n, repeat(E'\\1\"\\\\\\nü', n) FROM unnest('{1, 500, 15000, 100000, 200000}'::int[]) n",
        "UPDATE notes SET id = -id");
    progress.await("r");
    Contents.of(primary, replica).tables("note").assertEqual();
  }

  @Test
  void aBareLiteralGivesTheImageThatJsonDoes() throws Exception {
    byte[] columns = "[\"v\"]".getBytes(UTF_8);
    try (Connection session = primary.connect();
        ResultSet row =
            session
                .createStatement()
                .executeQuery(
                    "SELECT l, to_json(l) FROM generate_series(1, 300) n, CAST(ROW(chr(n)) AS text) l")) {
      for (int n = 1; n <= 300; n++) {
        row.next();
        assertThat(RowLiterals.images(columns, row.getBytes(1), 1).get(0))
            .isEqualTo(RowLiterals.images(columns, row.getBytes(2), 1).get(0));
      }
    }
  }

  @Test
  void aLayoutsNumberLastsUntilTheColumnsChange() throws SQLException {
    primary.execute("INSERT INTO items VALUES (1, 'a', 'b')");
    publisher.await(
        "number the columns",
        PATIENCE,
        () -> primary.query("SELECT names FROM pgwarren.layout").contains("[\"id\",\"a\",\"b\"]"));
    try (Connection session = primary.connect()) {
      session
          .createStatement()
          .execute(
              """
              BEGIN; INSERT INTO items VALUES (2, 'a', 'b');
              ALTER TABLE items DROP a, ADD c text; INSERT INTO items VALUES (3, 'b', 'c')
              """);
      String own = " WHERE txid = pg_current_xact_id() ORDER BY new";
      assertThat(Db.rows(session, "SELECT columns ~ '^\\d+$' FROM pgwarren.log_record" + own))
          .containsExactly("t", "f");
      assertThat(Db.rows(session, "SELECT changes, columns, new FROM pgwarren.log" + own))
          .containsExactly(
              "1|[\"id\",\"a\",\"b\"]|\"(2,a,b)\"", "1|[\"id\",\"b\",\"c\"]|\"(3,b,c)\"");
      session.createStatement().execute("COMMIT");
    }
    progress.await("r");
    Contents.of(primary, replica).tables("item").assertEqual();
  }
}
