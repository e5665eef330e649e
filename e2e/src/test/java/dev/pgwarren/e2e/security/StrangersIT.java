package dev.pgwarren.e2e.security;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.databind.JsonNode;
import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.install.Component;
import dev.pgwarren.e2e.faults.Logs;
import dev.pgwarren.e2e.faults.OpenTransaction;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.Role;
import java.sql.SQLException;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Another role has taken pgwarren's schema, or its lock. */
class StrangersIT {
  @RegisterExtension final Rig rig = new Rig();
  private final Db owner = rig.plainPrimary();
  private final Db dba = owner.asSuperuser();

  @ParameterizedTest
  @EnumSource
  void noPartIsInstalledInASchemaThatAnotherRoleControls(Component part) throws SQLException {
    owner.execute(
        "CREATE SCHEMA pgwarren; CREATE FUNCTION pgwarren.ring(int DEFAULT 0) RETURNS int LANGUAGE sql AS 'SELECT 1'");
    assertRefused(part, "owns the schema pgwarren");
    dba.execute("ALTER SCHEMA pgwarren OWNER TO CURRENT_USER");
    assertRefused(part, "owns objects in the schema pgwarren");
    dba.execute("DROP FUNCTION pgwarren.ring; GRANT ALL ON SCHEMA pgwarren TO PUBLIC");
    assertRefused(part, "every role may create");

    // A DBA makes the schema for two roles, each of which installs a part.
    Role other = Shared.primaryServer().createRole(Shared.uniqueName("other"));
    dba.execute(
        "REVOKE CREATE ON SCHEMA pgwarren FROM PUBLIC; GRANT CREATE ON SCHEMA pgwarren TO %s, %s"
            .formatted(owner.role().name(), other.name()));
    Component second = part == Component.RELAY ? Component.CAPTURE : Component.RELAY;
    assertThat(install(owner, part)).isTrue();
    assertThat(install(owner.as(other), second)).isTrue();
  }

  @Test
  void aPublisherRefusesAtFirstAndWarnsLater() {
    owner.execute("CREATE TABLE t (id int); CREATE SCHEMA pgwarren");
    Cluster cluster = new Cluster(rig, dba);
    String problem = "role " + owner.role().name() + " owns the schema pgwarren";
    Logs.assertStops(cluster.publisher("*.*").start(), 1, problem, "drop that schema");
    assertThat(cluster.command("check").run().stdout())
        .contains(problem, "ALTER SCHEMA pgwarren OWNER TO");

    owner.execute("DROP SCHEMA pgwarren");
    dba.execute(Component.CAPTURE.script());
    dba.execute(
        "UPDATE pgwarren.capture_version SET checksum = 0; ALTER SCHEMA pgwarren OWNER TO "
            + owner.role().name());
    assertThat(cluster.publish().log()).contains("WARN " + problem);
  }

  @Test
  void theHolderOfThePublishersLockIsNamed() throws SQLException {
    dba.execute("CREATE TABLE t (id int)", Component.CAPTURE.script());
    Cluster cluster = new Cluster(rig, dba);
    String holder = "process \\d+ of role " + owner.role().name();
    Child publisher;
    try (OpenTransaction ignored =
        new OpenTransaction(
            owner,
            "SET application_name = 'pgwarren publisher'; SELECT pg_advisory_lock(1885828978, 1)")) {
      publisher = cluster.publisher("*.*").start();
      publisher.awaitLog("WARN standing by: " + holder);
      JsonNode status = cluster.report("status");
      assertThat(status.get("publisher").asBoolean()).isFalse();
      assertThat(status.get("problem").asText()).containsPattern(holder + ".* is no publisher");
    }
    publisher.awaitLog("publishing stream");
  }

  private void assertRefused(Component part, String problem) {
    assertThatThrownBy(() -> install(dba, part)).hasMessageContaining(problem);
    assertThatThrownBy(() -> dba.execute(part.script())).hasMessageContaining("could run code as");
  }

  private static boolean install(Db db, Component part) throws SQLException {
    try (Session session = Database.parse("primary", db.url(), Map.of()).open("test")) {
      part.install(session);
      return part.isCurrent(session);
    }
  }
}
