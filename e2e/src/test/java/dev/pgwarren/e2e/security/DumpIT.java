package dev.pgwarren.e2e.security;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.host.Needs;
import dev.pgwarren.sandbox.postgres.Binaries;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Whoever could dump the primary still can, and nobody reads more through the log. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class DumpIT {
  private static final String SHOP =
      """
      CREATE TABLE users (id serial PRIMARY KEY, name text);
      CREATE TABLE orders (id serial PRIMARY KEY, buyer int REFERENCES users);
      INSERT INTO users (name) VALUES ('ann'), ('bo'); INSERT INTO orders (buyer) VALUES (1)
      """;

  @RegisterExtension static final Rig rig = new Rig();

  // The installed pg_dump cannot read a newer server.
  private PostgresServer server;

  @BeforeAll
  void startServer() {
    server = rig.own(PostgresServer.builder().binaries(Binaries.INSTALLED).start());
  }

  @Test
  void theOwnerDumpsAndRestoresAsTheManualSays() {
    Db app = database();
    app.execute(SHOP);
    Db primary = Recipes.role(app, "primary.sql", "owner=" + app.role().name());
    Cluster cluster = new Cluster(rig, primary);
    Child publisher = cluster.publish();
    Db replica = rig.replica();
    Child applier = cluster.apply("a", replica);
    String whole = rig.file("whole.dump", "").toString();
    app.client("pg_dump", "--format=custom", "--file=" + whole).output();

    Db clerk = app.as(server.createRole("clerk"));
    app.execute("GRANT SELECT ON orders TO clerk");
    assertThat(clerk.client("pg_dump", "--schema-only", "-T", "users").start().awaitExit().stderr())
        .contains("permission denied");
    assertThat(cluster.command("check").run().stdout()).contains("--exclude-schema=pgwarren");
    clerk.client("pg_dump", "--schema-only", "-T", "users", "--exclude-schema=pgwarren").output();

    Db elsewhere = database();
    dumpAndRestore(app, elsewhere);
    Contents.of(app, elsewhere).assertEqual();
    assertThat(elsewhere.client("pg_dump").output()).doesNotContain("pgwarren");

    elsewhere.execute("INSERT INTO users (name) VALUES ('cy'); DELETE FROM orders");
    dumpAndRestore(elsewhere, app);
    cluster.await("a");
    Contents.of(elsewhere, replica).assertEqual();
    app.client("pg_dump").output();

    publisher.terminate();
    applier.terminate();
    app.asSuperuser()
        .client("pg_restore", "--clean", "--if-exists", "--dbname=" + app.name(), whole)
        .output();
    app.execute("INSERT INTO orders (buyer) VALUES (2)");
    assertThat(cluster.publisher("*.*").run().stderr()).contains("restored from a dump");
  }

  @Test
  void onlyThoseWhoReadEveryRowReadTheLog() {
    Db app = database();
    Db admin = app.asSuperuser();
    String owner = app.role().name();
    app.execute(SHOP);
    admin.execute(
        """
        CREATE ROLE readers; CREATE ROLE member IN ROLE readers; CREATE ROLE by_column;
        CREATE ROLE bypassing BYPASSRLS;
        GRANT SELECT ON users, orders TO readers, bypassing;
        GRANT SELECT ON orders TO by_column; GRANT SELECT (id) ON users TO by_column
        """);
    Cluster cluster = new Cluster(rig, admin);
    Child publisher = cluster.publish();
    assertThat(readers(admin)).containsExactly("bypassing", "member", owner, "readers");
    admin.execute("DROP ROLE member");

    // With no publisher, the event trigger acts within the statement.
    publisher.terminate();
    app.execute("ALTER TABLE users ENABLE ROW LEVEL SECURITY");
    assertThat(readers(admin)).containsExactly("bypassing", owner);
    app.execute("REVOKE SELECT ON orders FROM bypassing");
    assertThat(readers(admin)).containsExactly(owner);
    admin.execute("CREATE TABLE secrets (id int); INSERT INTO secrets VALUES (1)");
    assertThat(readers(admin)).isEmpty();

    // A dropped table's rows stay in the log for a while.
    admin.execute("DROP TABLE secrets");
    assertThat(admin.query("SELECT pgwarren.open_log()")).isEmpty();
    app.execute("GRANT SELECT ON orders TO bypassing");
    publisher = cluster.publish();
    awaitReaders(admin, "bypassing", owner);

    admin.execute("ALTER ROLE bypassing NOBYPASSRLS");
    awaitReaders(admin, owner);
    app.execute("ALTER TABLE users FORCE ROW LEVEL SECURITY");
    awaitReaders(admin);
    publisher.terminate();
  }

  private Db database() {
    String name = Shared.uniqueName("owner");
    return server.createDatabase(name, server.createRole(name));
  }

  private static void dumpAndRestore(Db from, Db to) {
    String page = Folders.read(Launch.HOME.resolve("docs/maintenance.md"));
    int start = page.indexOf("pg_dump --format");
    Path programs = Needs.program("pg_dump").resolveSibling(".");
    Command.of("sh", "-ec", page.substring(start, page.indexOf("```", start)))
        .in(Folders.create("dump"))
        .env("PATH", programs + ":" + System.getenv("PATH"))
        .env("PRIMARY", from.url())
        .env("TARGET", to.url())
        .output();
  }

  private static void awaitReaders(Db db, String... roles) {
    await()
        .atMost(Duration.ofMinutes(1))
        .untilAsserted(() -> assertThat(readers(db)).containsExactly(roles));
  }

  private static List<String> readers(Db db) {
    return db.query(
        """
        SELECT DISTINCT rolname FROM pg_roles r, pg_class c
        WHERE NOT rolsuper AND NOT starts_with(rolname, 'pg_') AND relnamespace = 'pgwarren'::regnamespace
          AND relkind IN ('r', 'v') AND has_any_column_privilege(r.oid, c.oid, 'SELECT')
        ORDER BY 1
        """);
  }
}
