package dev.pgwarren.e2e.rules;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.cases.Progress;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Db;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Someone has written to the replica, or it rejects a row. Each test has a table of its own. */
class ConflictsIT {
  @RegisterExtension static final Rig rig = new Rig();
  private static Db primary;
  private static Db replica;
  private static Db strict;
  private static Cluster cluster;
  private static Child applier;
  private static Progress progress;

  @BeforeAll
  static void start() {
    primary = rig.primary();
    replica = rig.replica();
    strict = rig.replica();
    for (String table :
        List.of("overwritten", "guarded", "mended", "skipped", "copied", "copied_too")) {
      primary.execute(
          "CREATE TABLE %1$s (id int PRIMARY KEY, n int); INSERT INTO %1$s VALUES (1, 1), (2, 2), (3, 3)"
              .formatted(table));
    }
    primary.execute("CREATE TABLE bulk (id int PRIMARY KEY, n int)");
    primary.execute("CREATE TABLE keyless (n int); INSERT INTO keyless VALUES (1), (1), (2)");
    cluster = new Cluster(rig, primary);
    cluster.publish();
    progress = rig.own(new Progress(primary));
    cluster.applier("strict", strict, "--tables", "guarded", "--on-conflict", "stop").start();
    applier = cluster.apply("r", replica);
    progress.await("strict");
  }

  @Test
  void primaryWinsAndEachConflictIsCountedAndLogged() {
    replica.execute(
        "INSERT INTO overwritten VALUES (4, 0); DELETE FROM overwritten WHERE id < 3; DELETE FROM keyless WHERE n = 1");
    primary.execute(
        """
        INSERT INTO overwritten VALUES (4, 4), (5, 5); UPDATE overwritten SET n = 9 WHERE id IN (1, 3);
        DELETE FROM overwritten WHERE id = 2; DELETE FROM keyless WHERE n = 1
        """);
    progress.await("r");
    Contents.of(primary, replica).tables("overwritten", "keyless").assertEqual();
    assertThat(applier.log())
        .containsOnlyOnce("insert_exists in public.overwritten, key (id)=(4)")
        .containsOnlyOnce("update_missing in public.overwritten, key (id)=(1)")
        .containsOnlyOnce("delete_missing in public.overwritten, key (id)=(2)")
        .containsOnlyOnce("delete_missing in public.keyless, row (1)");
    assertThat(
            replica.value(
                "SELECT conflicts ->> 'insert_exists', conflicts ->> 'update_missing', conflicts ->> 'delete_missing' FROM pgwarren.position"))
        .isEqualTo("1|1|3");
  }

  @Test
  void conflictIsFoundAtEitherEndOfALargeWrite() {
    // A replica of its own keeps these conflicts out of the other test's counts.
    Db own = rig.replica();
    Child large = cluster.apply("large", own, "--tables", "bulk");
    own.execute("INSERT INTO bulk VALUES (7, 0)");
    primary.execute("INSERT INTO bulk SELECT g, g FROM generate_series(1, 15000) g");
    progress.await("large");
    for (int lost : List.of(1, 15000)) {
      own.execute("DELETE FROM bulk WHERE id = " + lost);
      primary.execute("UPDATE bulk SET n = n + 1");
      progress.await("large");
      assertThat(large.log())
          .containsOnlyOnce("update_missing in public.bulk, key (id)=(" + lost + ")");
    }
    assertThat(large.log()).containsOnlyOnce("insert_exists in public.bulk, key (id)=(7)");
    Contents.of(primary, own).tables("bulk").assertEqual();
  }

  @Test
  void stopWaitsUntilTheRowIsPutBackOrSkipped() {
    strict.execute("DELETE FROM guarded WHERE id = 1");
    primary.execute("UPDATE guarded SET n = n + 10");
    assertThat(progress.awaitStop("strict", "update_missing"))
        .contains("public.guarded", "key (id)=(1)");
    assertThat(strict.query("TABLE guarded ORDER BY 1")).containsExactly("2|2", "3|3");
    strict.execute("INSERT INTO guarded VALUES (1, 1), (4, 0)");
    Contents.of(primary, strict)
        .queries("TABLE guarded", "SELECT * FROM guarded WHERE id < 4")
        .awaitEqual();

    primary.execute("INSERT INTO guarded VALUES (4, 4), (5, 5)");
    progress.awaitStop("strict", "insert_exists");
    assertThat(cluster.report("skip", "--name", "strict").get("rows").asInt()).isEqualTo(1);
    assertThat(strict.query("SELECT * FROM guarded WHERE id > 3 ORDER BY 1"))
        .containsExactly("4|0", "5|5");
  }

  @Test
  void rejectedRowStopsTheReplicaUntilItIsMended() {
    replica.execute("ALTER TABLE mended ADD CONSTRAINT small CHECK (n < 10)");
    primary.execute("INSERT INTO mended VALUES (4, 4), (77, 77)");
    assertThat(progress.awaitStop("r", "public.mended"))
        .contains("key (id)=(77)", "small", "pgwarren skip --name r");
    assertThat(replica.number("SELECT count(*) FROM mended")).isEqualTo(3);
    replica.execute("ALTER TABLE mended DROP CONSTRAINT small");
    cluster.await("r");
    Contents.of(primary, replica).tables("mended").assertEqual();
  }

  @Test
  void skipSetsOnlyTheRejectedRowsAsideAndOnlyOnce() {
    replica.execute("ALTER TABLE skipped ADD CONSTRAINT small CHECK (n < 10)");
    primary.execute(
        "INSERT INTO skipped VALUES (4, 4), (5, 50); UPDATE skipped SET n = n * 4 WHERE id < 4");
    progress.awaitStop("r", "public.skipped");
    assertThat(cluster.report("skip", "--name", "r").get("rows").asInt()).isEqualTo(2);
    assertThat(replica.query("TABLE skipped ORDER BY 1"))
        .containsExactly("1|4", "2|8", "3|3", "4|4");
    assertThat(
            replica.query(
                "SELECT op, row_data ->> 'id', row_data ->> 'n', reason ~ 'small' FROM pgwarren.skipped_row WHERE table_name = 'public.skipped'"))
        .containsExactlyInAnyOrder("update|3|12|t", "insert|5|50|t");

    primary.execute("INSERT INTO skipped VALUES (6, 60)");
    progress.awaitStop("r", "key (id)=(6)");
    replica.execute("ALTER TABLE skipped DROP CONSTRAINT small");
    cluster.await("r");
  }

  @Test
  void rowRejectedInACopyIsNamedAndCanBeMendedOrSkipped() {
    Db picky = rig.replica();
    picky.execute(
        """
        CREATE TABLE copied (id int PRIMARY KEY, n int CONSTRAINT odd CHECK (n <> 2));
        CREATE TABLE copied_too (id int PRIMARY KEY, n int CHECK (n <> 3))
        """);
    cluster.applier("picky", picky, "--tables", "copied*").start();
    assertThat(progress.awaitStop("picky", "key (id)=(2)")).contains("public.copied", "odd");
    picky.execute("ALTER TABLE copied DROP CONSTRAINT odd");
    progress.awaitStop("picky", "public.copied_too");
    assertThat(cluster.report("skip", "--name", "picky").get("rows").asInt()).isEqualTo(1);
    cluster.await("picky");
    Contents.of(primary, picky)
        .tables("copied")
        .queries("SELECT * FROM copied_too WHERE n <> 3", "TABLE copied_too")
        .assertEqual();
    assertThat(picky.value("SELECT table_name, row_data ->> 'id' FROM pgwarren.skipped_row"))
        .isEqualTo("public.copied_too|3");
  }
}
