package dev.pgwarren.e2e.standby;

import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.cases.Progress;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Wait;
import dev.pgwarren.sandbox.postgres.Binaries;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import dev.pgwarren.sandbox.postgres.Role;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** A live, a returning and a new standby have the primary's schema, after every migration. */
class EveryKindIT {
  private static final String ROUND = "(?m)^(?=-- round)";

  @RegisterExtension final Rig rig = new Rig();

  @ParameterizedTest(name = "{0} to {1}, superuser: {2}")
  @CsvSource({"V13, V13, true", "V18, V18, false", "V13, V18, true"})
  void dumpsAgree(Binaries from, Binaries to, boolean superuser) throws IOException {
    PostgresServer source = rig.own(PostgresServer.builder().binaries(from).start());
    PostgresServer target = rig.own(PostgresServer.builder().binaries(to).start());
    Db admin = source.createDatabase("app", source.createRole("keeper")).asSuperuser();
    Role publisher = superuser ? PostgresServer.SUPERUSER : source.createRole("publisher");
    Role applier = superuser ? PostgresServer.SUPERUSER : target.createRole("applier");
    if (!superuser) {
      admin.execute("GRANT keeper TO publisher; ALTER ROLE publisher BYPASSRLS");
      target
          .admin()
          .execute(
              "ALTER ROLE applier CREATEROLE BYPASSRLS; GRANT SET ON PARAMETER session_replication_role TO applier");
    }
    List<String> rounds = new ArrayList<>(List.of(script("every_kind.sql").split(ROUND)));
    admin.execute(rounds.remove(0));
    rounds.replaceAll(round -> "SET ROLE keeper; SET search_path = app;\n" + round);
    if (from == Binaries.V18) {
      for (String round : script("newer_kinds.sql").split(ROUND)) {
        rounds.add("SET ROLE keeper; SET search_path = app, tools;\n" + round);
      }
    }
    if (superuser) {
      for (String round : script("superuser_kinds.sql").split(ROUND)) {
        rounds.add("SET search_path = app;\n" + round);
      }
    }
    Cluster cluster = new Cluster(rig, admin.as(publisher));
    cluster.publisher("*.*", "--objects", "all").start().awaitLog("publishing stream");
    Db live = target.createDatabase("live", applier);
    Db returning = target.createDatabase("returning", applier);
    cluster.apply("live", live, "--on-conflict", "stop");
    cluster.apply("returning", returning, "--on-conflict", "stop").terminate();
    Progress progress = rig.own(new Progress(cluster.primary()));
    assertSame(progress, admin, "live", live);

    for (String round : rounds) {
      admin.execute(round);
      assertSame(progress, admin, "live", live);
    }

    Db fresh = target.createDatabase("fresh", applier);
    cluster.apply("returning", returning, "--on-conflict", "stop");
    cluster.apply("fresh", fresh, "--on-conflict", "stop");
    assertSame(progress, admin, "returning", returning);
    assertSame(progress, admin, "fresh", fresh);
    for (Db standby : List.of(live, returning, fresh)) {
      String filled = "SELECT relispopulated FROM pg_class WHERE relname = 'ranking'";
      Wait.until(Duration.ofSeconds(30), () -> standby.value(filled).equals("t"));
      assertThat(standby.query("SELECT count(*) FROM kit.ranking")).containsExactly("2");
    }
    assertThat(cluster.report("verify", "--schema").get("replicas")).hasSize(3);
  }

  private static void assertSame(Progress progress, Db primary, String name, Db standby) {
    progress.await(name);
    assertThat(
            standby.query(
                "SELECT object, problem FROM pgwarren.replica_object WHERE problem IS NOT NULL"))
        .as("what %s lacks", name)
        .isEmpty();
    Contents.of(primary, standby.asSuperuser()).assertEqual();
    Dumps.assertSame(primary, standby);
  }

  private static String script(String name) throws IOException {
    try (InputStream in = requireNonNull(EveryKindIT.class.getResourceAsStream(name))) {
      return new String(in.readAllBytes(), StandardCharsets.UTF_8);
    }
  }
}
