package dev.pgwarren.e2e.security;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.install.Component;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Release;
import dev.pgwarren.sandbox.postgres.Db;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.List;
import java.util.Locale;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A DBA runs what {@code pgwarren sql --upgrade} prints. */
class DbaUpgradeIT {
  private static final String FUNCTIONS =
      "SELECT oid, xmin FROM pg_proc WHERE pronamespace = 'pgwarren'::regnamespace ORDER BY 1";

  @RegisterExtension final Rig rig = new Rig();

  @Test
  void aPublisherThatMayCreateNothingGoesOn() throws SQLException {
    Db app = rig.plainPrimary();
    app.execute("CREATE TABLE t (id serial PRIMARY KEY); INSERT INTO t DEFAULT VALUES");
    Command upgrade = psql(app, rig.pgwarren("sql", "--upgrade"));
    assertThat(upgrade.start().awaitExit().stderr()).contains("has no pgwarren capture to upgrade");
    psql(app, rig.pgwarren("sql", "--tables", "public.*").from(Release.V0_1_0)).output();
    Db primary =
        Recipes.role(app, "primary-no-ddl.sql", "owner=" + app.role().name(), "schema=public");
    Cluster cluster = new Cluster(rig, primary);
    Db replica = rig.replica();
    Child old = cluster.publisher("public.*").from(Release.V0_1_0).start();
    cluster.apply("a", replica);
    String copied = replica.value("SELECT xmin FROM t");

    List<String> before = app.query(FUNCTIONS);
    Command.Result early = upgrade.start().awaitExit();
    assertThat(early.exitCode()).isNotZero();
    assertThat(early.stderr()).contains("a publisher of another release is running");
    assertThat(app.query(FUNCTIONS)).isEqualTo(before);

    assertThat(old.terminate()).isZero();
    assertThat(cluster.publisher("public.*").run().stderr())
        .contains("may not upgrade", "pgwarren sql --upgrade");
    try (Connection slow = app.connect()) {
      slow.setAutoCommit(false);
      slow.createStatement().execute("INSERT INTO t DEFAULT VALUES");
      Child waiting = upgrade.start();
      waiting.awaitLog("waiting for an open transaction");
      app.execute("SET lock_timeout = '1s'; INSERT INTO t DEFAULT VALUES");
      slow.commit();
      assertThat(waiting.awaitExit().exitCode()).isZero();
    }

    Child publisher = cluster.publisher("public.*").start();
    app.execute("INSERT INTO t DEFAULT VALUES", "CREATE TABLE later AS SELECT 1 AS id");
    publisher.awaitLog("publishing stream");
    cluster.await("a");
    Contents.of(app, replica).awaitEqual();
    assertThat(replica.value("SELECT xmin FROM t WHERE id = 1")).isEqualTo(copied);
    assertThat(publisher.log()).doesNotContain("WARN", "ERROR");
    Command.Result again = upgrade.start().awaitExit();
    assertThat(again.exitCode()).isZero();
    assertThat(again.stderr()).contains("up to date");
  }

  @Test
  void eachPartKeepsItsOwnerAndCanBeRemoved() throws SQLException {
    Db owner = rig.plainPrimary();
    try (Session session = new Session(owner.connect())) {
      for (Component part : Component.values()) {
        String name = part.name().toLowerCase(Locale.ROOT);
        session.execute(rig.pgwarren("sql", "--for", name).from(Release.V0_1_0).run().stdout());
        // As a schema-only dump leaves it.
        owner.execute("DELETE FROM " + part.versionTable());
        owner.asSuperuser().execute(part.upgradeScript());
        assertThat(part.isCurrent(session)).as(name).isTrue();
      }
      assertThat(
              owner.query(
                  """
                  SELECT relowner::regrole FROM pg_class WHERE relnamespace = 'pgwarren'::regnamespace
                  UNION SELECT proowner FROM pg_proc WHERE pronamespace = 'pgwarren'::regnamespace
                    AND oid NOT IN (SELECT objid FROM pg_depend WHERE deptype = 'e')
                  """))
          .containsExactly(owner.role().name());
      for (Component part : Component.values()) {
        assertThat(part.isCurrent(session)).as("%s outlives the others", part).isTrue();
        part.uninstall(session);
      }
    }
    assertThat(owner.value("SELECT to_regnamespace('pgwarren')")).isEqualTo("NULL");
  }

  @Test
  void earlierStatementTriggersHideColumnsUntilTheyAreReplaced() {
    Db app = rig.primary();
    app.execute("CREATE TABLE t (id int, secret text)");
    String config = "primary: {tables: [public.*], exclude-columns: [public.t.secret]}";
    Launch install = rig.pgwarren("sql", "-c", rig.file("old.yaml", config).toString());
    psql(app, install.from(Release.V0_2_0)).output();
    app.execute(Component.CAPTURE.upgradeScript(), "INSERT INTO t VALUES (1, 'a'), (2, 'b')");
    assertThat(app.query("SELECT changes, columns, new FROM pgwarren.log"))
        .containsExactly("2|[\"id\"]|[\"(1)\",\"(2)\"]");
  }

  private Command psql(Db db, Launch sql) {
    String script = sql.run().stdout();
    return Recipes.psql(db, rig.file(script.hashCode() + ".sql", script));
  }
}
