package dev.pgwarren.e2e.schema;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.cases.Progress;
import dev.pgwarren.e2e.cases.Schemas;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Script;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Wait;
import dev.pgwarren.sandbox.postgres.Db;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** One primary, and a replica under each schema policy. Each test has a schema of its own. */
class PoliciesIT {
  @RegisterExtension static final Rig rig = new Rig();
  private static Db primary;
  private static Db follow;
  private static Db additive;
  private static Db manual;
  private static Child manualApplier;
  private static Progress progress;
  private static Cluster cluster;

  @BeforeAll
  static void start() {
    primary = rig.primary();
    follow = rig.replica();
    additive = rig.replica();
    manual = rig.replica();
    primary.execute(
        "CREATE SCHEMA by_hand; CREATE TABLE by_hand.first (id serial PRIMARY KEY); INSERT INTO by_hand.first DEFAULT VALUES");
    cluster = new Cluster(rig, primary);
    cluster.publish();
    progress = rig.own(new Progress(primary));
    cluster.applier("follow", follow).start();
    cluster.applier("additive", additive, "--schema", "additive").start();
    manualApplier =
        cluster.applier("manual", manual, "--schema", "manual", "--tables", "by_hand.*").start();
    progress.await("follow");
    progress.await("additive");
  }

  @Test
  void ordinaryMigrationsCostNoCopy() {
    create("cheap");
    String versions =
        "SELECT xmin FROM cheap.t WHERE ident = 1 UNION ALL SELECT xmin FROM cheap.parts UNION ALL SELECT xmin FROM cheap.renamed";
    List<String> before =
        follow.query(versions.replace("ident", "id").replace("renamed", "keyless"));
    Script.run(
        primary,
        """
        SET search_path = cheap;
        BEGIN;
        UPDATE t SET v = 'before' WHERE id = 2;
        ALTER TABLE t ADD note text NOT NULL DEFAULT 'none'; ALTER TABLE t RENAME id TO ident;
        UPDATE t SET note = 'after' WHERE ident = 2;
        ALTER TABLE t DROP gone; ALTER TABLE t ALTER v TYPE text;
        COMMIT;
        ALTER TABLE parts ADD n int DEFAULT 4; ALTER TABLE parts RENAME v TO w; CREATE INDEX ON parts (w);
        ALTER TABLE keyless ADD n int; ALTER TABLE keyless RENAME TO renamed;
        """);
    assertFollows("cheap");
    assertThat(follow.query(versions)).containsExactlyElementsOf(before);
  }

  @Test
  void newTableArrivesInTheTransactionThatFilledIt() {
    create("born");
    primary.execute(
        "CREATE TABLE born.fresh (id int PRIMARY KEY); INSERT INTO born.fresh VALUES (1); INSERT INTO born.t VALUES (3)");
    assertFollows("born");
    assertThat(follow.value("SELECT xmin FROM born.fresh"))
        .isEqualTo(follow.value("SELECT xmin FROM born.t WHERE id = 3"));
  }

  @Test
  void sequencesFollowInBothDirections() {
    primary.execute(
        """
        CREATE SCHEMA seqs; SET search_path = seqs;
        CREATE SEQUENCE up; CREATE SEQUENCE down INCREMENT -3; CREATE SEQUENCE unused START 5;
        CREATE TABLE t (a serial, b int GENERATED ALWAYS AS IDENTITY (INCREMENT -1));
        INSERT INTO t SELECT FROM generate_series(1, 3)
        """,
        "SELECT nextval('up'), nextval('down') FROM generate_series(1, 4)");
    assertFollows("seqs");
    primary.execute("SELECT setval('seqs.up', 2)");
    progress.await("follow");
    assertThat(
            follow.value(
                "SELECT nextval('seqs.up'), nextval('seqs.down'), nextval('seqs.unused'), nextval('seqs.t_a_seq'), nextval('seqs.t_b_seq')"))
        .isEqualTo("3|-13|5|4|-4");
  }

  @Test
  void additiveKeepsWhatThePrimaryDrops() {
    create("kept");
    primary.execute(
        """
        SET search_path = kept;
        ALTER TABLE t DROP gone; INSERT INTO t VALUES (3, 'c'); DROP TABLE keyless;
        ALTER TABLE parts DROP v; CREATE TABLE parts2 PARTITION OF parts FOR VALUES IN (2); INSERT INTO parts VALUES (2)
        """);
    assertFollows("kept");
    progress.await("additive");
    assertThat(additive.query("SELECT id, gone FROM kept.t ORDER BY 1"))
        .containsExactly("1|10", "2|20", "3|NULL");
    assertThat(additive.query("TABLE kept.parts ORDER BY 1")).containsExactly("1|p", "2|NULL");
    assertThat(additive.query("TABLE kept.keyless")).containsExactly("k");

    // The old names return, and t is copied again.
    primary.execute(
        "SET search_path = kept; CREATE TABLE keyless AS SELECT 1 AS n; ALTER TABLE t ADD gone float8 DEFAULT random()");
    progress.await("additive");
    Contents.of(primary, additive).tables("kept.t", "kept.keyless").assertEqual();
    assertThat(additive.query("SELECT * FROM kept.t_kept_1 ORDER BY 1"))
        .containsExactly("1|a|10|NULL", "2|b|20|NULL");
    String aside =
        additive.value("SELECT oid::regclass FROM pg_class WHERE relname LIKE 'keyless_old%'");
    assertThat(additive.query("TABLE " + aside)).containsExactly("k");
  }

  @Test
  void keptIndexGivesWayToOneThatTakesItsName() {
    primary.execute(
        """
        CREATE SCHEMA rebuilt; SET search_path = rebuilt;
        CREATE TABLE t (a int, b int); CREATE INDEX one ON t (a); CREATE INDEX two ON t (a);
        CREATE TABLE gone (id int CONSTRAINT three PRIMARY KEY)
        """);
    for (String step :
        List.of(
            "CREATE INDEX fresh ON t (b); DROP INDEX one, two; DROP TABLE gone",
            "ALTER INDEX fresh RENAME TO one",
            "CREATE INDEX two ON t (b); CREATE INDEX three ON t (b)")) {
      progress.await("additive");
      primary.execute("SET search_path = rebuilt; " + step);
    }
    progress.await("additive");
    String indexes = "SELECT indexname FROM pg_indexes WHERE schemaname = 'rebuilt'";
    assertThat(additive.query(indexes + " AND indexdef LIKE '%(b)'"))
        .containsExactlyInAnyOrder("one", "two", "three");
    assertThat(additive.query(indexes)).hasSize(6);
  }

  @Test
  void formerPartitionDoesNotHoldOnToAForeignKeyThatThePrimaryLacks() {
    primary.execute(
        """
        CREATE SCHEMA strays; SET search_path = strays;
        CREATE TABLE target (id int PRIMARY KEY);
        CREATE TABLE t (id int, ref int REFERENCES target) PARTITION BY LIST (id);
        CREATE TABLE dropped PARTITION OF t FOR VALUES IN (1);
        CREATE TABLE freed PARTITION OF t FOR VALUES IN (2);
        CREATE TABLE bound PARTITION OF t FOR VALUES IN (3);
        INSERT INTO t VALUES (3, NULL)
        """);
    assertFollows("strays");
    progress.await("additive");
    primary.execute(
        """
        DROP TABLE strays.dropped; ALTER TABLE strays.t DETACH PARTITION strays.bound;
        ALTER TABLE strays.t DETACH PARTITION strays.freed; ALTER TABLE strays.freed DROP CONSTRAINT t_ref_fkey
        """);
    assertFollows("strays");
    progress.await("additive");

    primary.execute("ALTER TABLE strays.target DROP CONSTRAINT target_pkey CASCADE");
    assertFollows("strays");
    progress.await("additive");
  }

  @Test
  void childThatIsLooserThanItsParentStaysAChild() {
    primary.execute(
        """
        CREATE SCHEMA loose; SET search_path = loose;
        CREATE TABLE parent (id int PRIMARY KEY, a int NOT NULL, b int);
        CREATE TABLE with_nulls () INHERITS (parent); CREATE TABLE with_key () INHERITS (parent);
        ALTER TABLE with_nulls ALTER a DROP NOT NULL; ALTER TABLE with_key ALTER id DROP NOT NULL;
        INSERT INTO with_nulls VALUES (1, NULL, 1); INSERT INTO with_key VALUES (2, 2, 2)
        """);
    assertFollows("loose");
    primary.execute("ALTER TABLE ONLY loose.parent ALTER b SET NOT NULL");
    assertFollows("loose");
    assertThat(follow.query("SELECT id FROM loose.parent ORDER BY 1")).containsExactly("1", "2");
  }

  @Test
  void childThatIsStricterThanItsParentStaysSo() {
    primary.execute(
        """
        CREATE SCHEMA strict; SET search_path = strict;
        CREATE TABLE parent (a int NOT NULL, b int);
        CREATE TABLE child (a int PRIMARY KEY, b int GENERATED BY DEFAULT AS IDENTITY);
        ALTER TABLE child INHERIT parent; INSERT INTO child VALUES (1)
        """);
    assertFollows("strict");
    progress.await("additive");
    primary.execute(
        "ALTER TABLE ONLY strict.parent ALTER a DROP NOT NULL; ALTER TABLE strict.parent DROP b");
    assertFollows("strict");
    progress.await("additive");
    assertThat(additive.query("TABLE strict.parent")).containsExactly("1|1");
  }

  @Test
  void keptColumnOfAParentGivesWayWithoutTouchingItsChild() {
    for (String step :
        List.of(
            "CREATE SCHEMA merged; CREATE TABLE parent (id int, c int); CREATE TABLE child () INHERITS (parent); INSERT INTO child VALUES (1, 1)",
            "ALTER TABLE parent DROP c",
            "ALTER TABLE child ADD c int; UPDATE child SET c = 7",
            "ALTER TABLE parent ADD c int; INSERT INTO parent VALUES (2, 8)")) {
      primary.execute("SET search_path = merged; " + step);
      progress.await("additive");
    }
    assertFollows("merged");
    assertThat(additive.query("SELECT id, c FROM merged.parent ORDER BY 1"))
        .containsExactly("1|7", "2|8");
  }

  @Test
  void manualPrintsItsDdlAndResumesOnceThatIsRun() {
    manualApplier.awaitLog("schema_change_needed");
    assertThat(manual.value("SELECT to_regnamespace('by_hand')")).isEqualTo("NULL");
    obey("CREATE TABLE");
    primary.execute("SET search_path = by_hand;" + TABLES);
    obey("ATTACH PARTITION");
    Schemas.assertSame(primary, manual, List.of("by_hand"));

    primary.execute(
        """
        SET search_path = by_hand;
        ALTER TABLE t ADD note text DEFAULT 'none'; ALTER TABLE t RENAME v TO w; ALTER TABLE t DROP gone;
        ALTER TABLE parts ADD n int; UPDATE parts SET n = 1; ALTER TABLE parts ALTER n SET NOT NULL;
        ALTER TABLE keyless ALTER v TYPE varchar(3) USING v || '!'; ALTER TABLE first RENAME TO second
        """);
    obey("RENAME");
    manualApplier.awaitLog("ALTER \"n\" SET NOT NULL");

    primary.execute(
        "SET search_path = by_hand; DROP TABLE second; CREATE TABLE second (other serial); INSERT INTO second DEFAULT VALUES");
    run(progress.awaitStop("manual", "DROP TABLE"));
    obey("CREATE TABLE");

    primary.execute("ALTER TABLE by_hand.t ADD late int");
    progress.awaitStop("manual", "late");
    assertThat(
            cluster.report("status", "--name", "manual").at("/replicas/0/lag_seconds").asDouble())
        .as("the lag behind a migration that changes no row")
        .isPositive();
    obey("late");
  }

  private static final String TABLES =
      """
      CREATE TABLE t (id int PRIMARY KEY, v varchar(9), gone int NOT NULL);
      CREATE TABLE keyless (v text);
      CREATE TABLE parts (id int PRIMARY KEY, v text) PARTITION BY LIST (id);
      CREATE TABLE parts1 PARTITION OF parts FOR VALUES IN (1);
      ALTER TABLE t ALTER gone SET DEFAULT 0;
      INSERT INTO t VALUES (1, 'a', 10), (2, 'b', 20); INSERT INTO keyless VALUES ('k'); INSERT INTO parts VALUES (1, 'p')
      """;

  private static void create(String schema) {
    primary.execute("CREATE SCHEMA %1$s; SET search_path = %1$s; %2$s".formatted(schema, TABLES));
    progress.await("follow");
    progress.await("additive");
  }

  private static void assertFollows(String schema) {
    progress.await("follow");
    Contents.of(primary, follow).matching(table -> table.startsWith(schema + ".")).assertEqual();
    Schemas.assertSame(primary, follow, List.of(schema));
  }

  private static void obey(String expected) {
    run(progress.awaitStop("manual", expected));
    Contents.of(primary, manual).matching(table -> table.startsWith("by_hand.")).awaitEqual();
    Wait.until(Duration.ofMinutes(1), () -> progress.reason("manual").isEmpty());
    assertThat(progress.reason("manual")).isEmpty();
    progress.await("manual");
  }

  // As one transaction, so that the applier does not meet half of it.
  private static void run(String reason) {
    manual.execute(reason.substring(reason.indexOf('\n'), reason.indexOf("hint: ")));
  }
}
