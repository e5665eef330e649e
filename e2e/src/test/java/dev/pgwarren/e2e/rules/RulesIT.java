package dev.pgwarren.e2e.rules;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.cases.Progress;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Script;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.postgres.Db;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** A replica with rules equals the matching SELECT on the primary. */
class RulesIT {
  private static final String TABLES =
      """
      CREATE TABLE keyed (id serial PRIMARY KEY, country text, email text UNIQUE, phone text, tags jsonb);
      CREATE INDEX ON keyed (phone);
      CREATE TABLE keyless (LIKE keyed);
      CREATE TABLE parts (LIKE keyed, PRIMARY KEY (id)) PARTITION BY RANGE (id);
      CREATE TABLE parts_low PARTITION OF parts FOR VALUES FROM (0) TO (10);
      CREATE TABLE parts_high PARTITION OF parts FOR VALUES FROM (10) TO (100);
      INSERT INTO keyed (country, email, phone, tags)
      SELECT (ARRAY['DE', 'FR', NULL])[i % 3 + 1], i || '@x', 'p' || i, jsonb_build_object('k' || i % 2, i) FROM generate_series(1, 18) i;
      INSERT INTO keyless TABLE keyed; INSERT INTO keyless TABLE keyed; INSERT INTO parts TABLE keyed;
      """;
  private static final String CHANGES =
      """
      INSERT INTO {t} VALUES (50, 'DE', 'new', 'p', '{"k1": 0}'), (51, 'FR', NULL, NULL, NULL);
      UPDATE {t} SET country = CASE country WHEN 'DE' THEN 'FR' ELSE 'DE' END WHERE id < 7;
      UPDATE {t} SET phone = 'changed' WHERE id > 12;
      UPDATE {t} SET id = 60, email = 'moved' WHERE id = 9;
      DELETE FROM {t} WHERE id IN (10, 11, 12);
      """;
  private static final List<String> KINDS = List.of("keyed", "keyless", "parts");

  /** The rule for each table of a schema, and what the replica should then hold of it. */
  private record Shape(String schema, String rule, String select, String target) {}

  private static final List<Shape> SHAPES =
      List.of(
          new Shape(
              "filtered",
              "where: \"country = 'DE' AND tags ? 'k1' -- odd\"",
              "* FROM {t} WHERE country = 'DE' AND tags ? 'k1'",
              "{t}"),
          new Shape("dropped", "drop: [phone, tags]", "id, country, email FROM {t}", "{t}"),
          new Shape(
              "masked",
              "set: {email: md5(email), phone: null, size: length(email) > 3}",
              "id, country, md5(email), NULL, tags, length(email) > 3 FROM {t}",
              "{t}"),
          new Shape("moved", "into: crm.{kind}_copy", "* FROM {t}", "crm.{kind}_copy"),
          new Shape(
              "mixed",
              "into: mix.{kind}, where: country <> 'FR', drop: [country], set: {email: upper(email) || country}",
              "id, upper(email) || country, phone, tags FROM {t} WHERE country <> 'FR'",
              "mix.{kind}"));

  @RegisterExtension static final Rig rig = new Rig();
  private static Db primary;
  private static Cluster cluster;
  private static Progress progress;

  @BeforeAll
  static void start() {
    primary = rig.primary();
    for (Shape shape : SHAPES) {
      primary.execute(
          "CREATE SCHEMA %1$s; SET search_path = %1$s; %2$s".formatted(shape.schema(), TABLES));
    }
    primary.execute(
        """
        CREATE TABLE users (id int PRIMARY KEY, country text, email text);
        CREATE TABLE orders (id int PRIMARY KEY, buyer int REFERENCES users);
        CREATE TABLE staff (id int PRIMARY KEY, email text); CREATE TABLE managers () INHERITS (staff);
        INSERT INTO users VALUES (1, 'DE', 'a'), (2, 'FR', 'b'); INSERT INTO orders VALUES (1, 1), (2, 2);
        INSERT INTO staff VALUES (1, 'private'); INSERT INTO managers VALUES (2, 'private')
        """);
    cluster = new Cluster(rig, primary);
    cluster.publish();
    progress = rig.own(new Progress(primary));
  }

  @Test
  void eachRuleEqualsItsSelectAfterCopyAndAfterStreaming() {
    Db replica = rig.replica();
    StringBuilder entry = new StringBuilder("tables: '!public.*'\non-conflict: stop\nrules:\n");
    Contents contents = Contents.of(primary, replica);
    StringBuilder changes = new StringBuilder();
    for (Shape shape : SHAPES) {
      for (String kind : KINDS) {
        entry.append(fill("  {t}: {" + shape.rule() + "}\n", shape, kind));
        contents.queries(
            fill("SELECT " + shape.select(), shape, kind),
            fill("TABLE " + shape.target(), shape, kind));
        changes.append(fill(CHANGES, shape, kind));
      }
      changes.append(
          fill(
              "CREATE TABLE {t}_new PARTITION OF {t} DEFAULT; INSERT INTO {t} VALUES (200, 'DE', 'late', 'p', '{\"k1\": 0}');",
              shape,
              "parts"));
    }
    Child applier = Cluster.streaming(cluster.configured("shaped", replica, entry.toString()));
    contents.assertEqual();

    Script.run(primary, changes.toString());
    progress.await("shaped");
    contents.assertEqual();
    assertThat(applier.log()).containsOnlyOnce("copied mix.keyless").doesNotContain("WARN");
  }

  @Test
  void changedRuleCopiesOnlyItsTableAndAFilterWarnsOfForeignKeys() {
    Db replica = rig.replica();
    String entry = "tables: [users, orders]\nrules:\n  users: ";
    Child applier =
        Cluster.streaming(
            cluster.configured(
                "changing", replica, entry + "{where: country = 'DE', drop: [email]}"));
    assertThat(replica.query("TABLE users")).containsExactly("1|DE");
    assertThat(applier.log())
        .contains("public.orders goes without its foreign key orders_buyer_fkey");
    applier.terminate();

    applier =
        Cluster.streaming(
            cluster.configured(
                "changing", replica, entry + "{into: people, set: {country: lower(country)}}"));
    Contents.of(primary, replica)
        .tables("orders")
        .queries("SELECT id, lower(country), email FROM users", "TABLE people")
        .assertEqual();
    assertThat(applier.log())
        .contains("copied public.people")
        .doesNotContain("copied public.orders");
    assertThat(
            replica.value(
                "SELECT confrelid::regclass FROM pg_constraint WHERE conname = 'orders_buyer_fkey'"))
        .isEqualTo("people");
  }

  @Test
  void renamedColumnStaysHiddenUntilTheRuleIsMended() {
    Db replica = rig.replica();
    String entry = "tables: [staff, managers]\nrules:\n  staff: {set: {%s: null}}";
    Launch masking = cluster.configured("masking", replica, entry.formatted("email"));
    Child applier = Cluster.streaming(masking);
    primary.execute(
        "ALTER TABLE staff RENAME email TO mail; INSERT INTO staff VALUES (3, 'private')");
    for (Command.Result result : List.of(applier.awaitExit(), masking.run())) {
      assertThat(result.exitCode()).isEqualTo(2);
      assertThat(result.stderr()).contains("the rule for public.staff is wrong", "now named mail");
    }
    assertThat(replica.query("TABLE staff ORDER BY 1")).containsExactly("1|NULL", "2|NULL");

    Cluster.streaming(cluster.configured("masking", replica, entry.formatted("mail")));
    assertThat(replica.query("SELECT id, mail FROM staff ORDER BY 1"))
        .containsExactly("1|NULL", "2|NULL", "3|NULL");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          users: {drop: [emial]}                  | drop names emial, which is not a column
          users: {drop: [id]}                     | drop names id, which is in the key
          users: {where: contry IS NULL}          | column "contry" does not exist
          users: {set: {email: count(*)}}         | aggregate functions are not allowed
          user: {drop: [email]}                   | did you mean public.users
          """)
  void wrongRuleIsRefusedByName(String rule, String message) {
    Db replica = rig.replica();
    Command.Result result =
        cluster
            .configured(Shared.uniqueName("wrong"), replica, "tables: [users]\nrules:\n  " + rule)
            .run();
    assertThat(result.exitCode()).isEqualTo(2);
    assertThat(result.stderr()).contains("rule for public.user", message);
    assertThat(replica.value("SELECT to_regclass('users')")).isEqualTo("NULL");
  }

  private static String fill(String text, Shape shape, String kind) {
    return text.replace("{t}", shape.schema() + "." + kind).replace("{kind}", kind);
  }

  @Test
  void aSequenceThatCameBeforeItsTableIsTiedToIt() {
    Db source = rig.primary();
    Db target = rig.replica();
    source.execute("CREATE TABLE parent (id serial); CREATE TABLE child () INHERITS (parent)");
    Cluster own = new Cluster(rig, source);
    own.publisher("*.*").start();
    own.apply("r", target, "--tables", "child").terminate();

    own.apply("r", target);

    assertThat(target.value("SELECT pg_get_serial_sequence('parent', 'id')"))
        .isEqualTo("public.parent_id_seq");
  }
}
