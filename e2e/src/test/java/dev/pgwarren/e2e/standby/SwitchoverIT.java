package dev.pgwarren.e2e.standby;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.security.Recipes;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import dev.pgwarren.sandbox.postgres.Role;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** An application moves to its standby and back. No process of pgwarren's is a superuser. */
class SwitchoverIT {
  private static final String SCHEMA =
      """
      CREATE SCHEMA notes; SET search_path = notes;
      CREATE TABLE note (id serial PRIMARY KEY, author name DEFAULT current_user, text text);
      CREATE TABLE audit (what text);
      CREATE FUNCTION record() RETURNS trigger SECURITY DEFINER LANGUAGE plpgsql
        AS $$ BEGIN INSERT INTO notes.audit VALUES (TG_NAME); RETURN NULL; END $$;
      CREATE TRIGGER ordinary AFTER INSERT ON note FOR EACH ROW EXECUTE FUNCTION record();
      CREATE TRIGGER always AFTER INSERT ON note FOR EACH ROW EXECUTE FUNCTION record();
      CREATE TRIGGER replica AFTER INSERT ON note FOR EACH ROW EXECUTE FUNCTION record();
      CREATE RULE counted AS ON DELETE TO note DO ALSO INSERT INTO audit VALUES ('deleted');
      ALTER TABLE note ENABLE ALWAYS TRIGGER always, ENABLE REPLICA TRIGGER replica, ENABLE ALWAYS RULE counted;
      INSERT INTO note (text) VALUES ('the keeper''s own');
      ALTER TABLE note ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
      CREATE POLICY own ON note USING (author = current_user);
      CREATE VIEW latest WITH (security_invoker) AS SELECT text FROM note ORDER BY id DESC;
      GRANT USAGE ON SCHEMA notes TO web; GRANT SELECT, INSERT, DELETE ON note, latest TO web;
      GRANT USAGE ON SEQUENCE note_id_seq TO web
      """;

  @RegisterExtension final Rig rig = new Rig();

  @Test
  void theApplicationRunsOnThePromotedStandbyAndComesBack() {
    PostgresServer first = rig.own(PostgresServer.builder().start());
    PostgresServer second = rig.own(PostgresServer.builder().start());
    Role web = first.createRole("web");
    Db home = first.createDatabase("app", first.createRole("keeper"));
    Db away = Recipes.role(second.createDatabase("app"), "replica.sql");
    Role warren = first.createRole(away.role().name());
    home.execute(SCHEMA);
    String bypass = "ALTER ROLE " + warren.name() + " BYPASSRLS";
    first
        .admin()
        .execute(
            bypass,
            "GRANT keeper TO %1$s; GRANT SET ON PARAMETER session_replication_role TO %1$s"
                .formatted(warren.name()));
    second.admin().execute("CREATE ROLE web");
    Recipes.run(away, "standby.sql", warren.name(), "owner=keeper");

    Cluster old = new Cluster(rig, home.as(warren));
    Child publisher = old.publisher("notes.*", "--objects", "all").start();
    old.apply("away", away, "--read-only", "--on-conflict", "stop");
    use(home.as(web), 1);
    old.await("away");
    Contents.of(home.asSuperuser(), away.asSuperuser()).assertEqual();
    assertThat(old.command("verify", "--schema").run().stdout())
        .contains("table notes.note: closed until promotion");

    String[] there = {"--name", "away", "--replica", away.url(), "--stream", old.stream()};
    home.execute("CREATE TABLE public.scratch (id int); SELECT lo_create(0)");
    Command.Result early = old.command("promote", there).args("--dry-run").run();
    assertThat(early.exitCode()).isOne();
    assertThat(early.stdout())
        .contains("away is not ready", "lag: ", "[login:keeper]", "role web cannot log in there")
        .contains("table public.scratch: not published", "1 large object", "[database-owner]");
    home.execute("DROP TABLE public.scratch; SELECT lo_unlink(oid) FROM pg_largeobject_metadata");
    second
        .admin()
        .execute(
            "ALTER ROLE keeper LOGIN; ALTER ROLE web LOGIN PASSWORD '" + web.password() + "'",
            "ALTER DATABASE app OWNER TO keeper");
    old.await("away");
    assertThat(
            old.report(
                    "promote",
                    Stream.concat(Stream.of(there), Stream.of("--dry-run")).toArray(String[]::new))
                .get("ready")
                .asBoolean())
        .isTrue();

    Command.Result promoted = old.command("promote", there).args("--yes").run();
    assertThat(promoted.stderr()).contains("away is ready for the application");
    assertThat(promoted.exitCode()).isZero();
    publisher.terminate();
    use(away.as(web), 2);
    String state =
        """
        SELECT relowner::regrole, relacl, relforcerowsecurity,
          ARRAY(SELECT tgenabled FROM pg_trigger WHERE tgrelid = c.oid AND tgname !~ 'pgwarren' ORDER BY tgname),
          ARRAY(SELECT ev_enabled FROM pg_rewrite WHERE ev_class = c.oid)
        FROM pg_class c WHERE relname = 'note'
        """;
    String original = home.value(state);
    assertThat(away.value(state)).isEqualTo(original);

    second.admin().execute(bypass);
    Cluster now = old.on(away);
    publisher = now.publisher("notes.*", "--objects", "all").start();
    now.apply("home", home.as(warren), "--on-conflict", "stop");
    use(away.as(web), 3);
    now.await("home");
    Contents.of(away.asSuperuser(), home.asSuperuser()).assertEqual();
    now.report("verify", "--schema");
    now.report(
        "promote",
        "--name",
        "home",
        "--replica",
        home.as(warren).url(),
        "--stream",
        old.stream(),
        "--yes");
    publisher.terminate();
    use(home.as(web), 4);
    assertThat(home.value(state)).isEqualTo(original);
  }

  // Each use leaves one note, and five lines of audit: two for each insert, one for the delete.
  private static void use(Db db, int time) {
    db.execute(
        "INSERT INTO notes.note (text) VALUES ('draft'), ('note " + time + "')",
        "DELETE FROM notes.note WHERE text = 'draft'");
    assertThat(db.query("TABLE notes.latest")).hasSize(time).startsWith("note " + time);
    assertThatThrownBy(() -> db.query("TABLE notes.audit"))
        .rootCause()
        .hasMessageContaining("denied");
    assertThat(db.asSuperuser().number("SELECT count(*) FROM notes.audit"))
        .isEqualTo(2 + 5L * time);
  }
}
