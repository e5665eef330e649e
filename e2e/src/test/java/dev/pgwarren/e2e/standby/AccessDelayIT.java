package dev.pgwarren.e2e.standby;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.sandbox.host.Wait;
import dev.pgwarren.sandbox.postgres.Db;
import java.sql.Connection;
import java.sql.SQLException;
import java.sql.Statement;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A migration blanks values and then opens them, and the standby has to copy the tables again. */
class AccessDelayIT {
  private static final List<String> OPENED =
      List.of(
          "granted",
          "by_column",
          "widened",
          "unsecured",
          "unguarded",
          "permitted",
          "given",
          "by_role",
          "parent",
          "shown",
          "replaced",
          "outer_view",
          "reveal()",
          "hidden.t");

  // A copy begins by deleting the old rows.
  private static final String GATE =
      """
      CREATE FUNCTION gate() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_advisory_xact_lock_shared(8); RETURN NULL; END';
      DO $$ DECLARE t regclass; BEGIN
        FOR t IN SELECT attrelid FROM pg_attribute JOIN pg_class c ON c.oid = attrelid WHERE attname = 'secret' AND relkind = 'r' LOOP
          EXECUTE format('CREATE TRIGGER gate BEFORE DELETE ON %s EXECUTE FUNCTION gate(); ALTER TABLE %1$s ENABLE ALWAYS TRIGGER gate', t);
        END LOOP;
      END $$
      """;

  @RegisterExtension final Rig rig = new Rig();

  @Test
  void whatWidensAccessWaitsForTheRowsAndWhatNarrowsItDoesNot() throws SQLException {
    String reader = Shared.uniqueName("reader");
    String team = Shared.uniqueName("team");
    Db primary = rig.primary();
    Db replica = rig.replica();
    primary.execute(
        """
        CREATE ROLE %1$s; CREATE ROLE %2$s; CREATE SCHEMA hidden;
        CREATE TABLE parent (id int, secret text) PARTITION BY LIST (id); CREATE TABLE part PARTITION OF parent DEFAULT;
        INSERT INTO parent VALUES (1, 'hush');
        DO $$ DECLARE t text; BEGIN
          FOREACH t IN ARRAY '{granted,by_column,widened,unsecured,unguarded,permitted,given,by_role,base,revoked,taken,secured,unrelated,hidden.t}'::text[] LOOP
            EXECUTE 'CREATE TABLE ' || t || ' AS TABLE parent';
          END LOOP;
        END $$;
        GRANT SELECT ON unsecured, unguarded, permitted, revoked, secured, hidden.t TO %1$s; GRANT SELECT (id) ON widened TO %1$s;
        GRANT SELECT ON by_role TO %2$s; ALTER TABLE taken OWNER TO %1$s;
        ALTER TABLE unsecured ENABLE ROW LEVEL SECURITY; ALTER TABLE permitted ENABLE ROW LEVEL SECURITY;
        ALTER TABLE unguarded ENABLE ROW LEVEL SECURITY; CREATE POLICY everyone ON unguarded USING (true);
        CREATE POLICY guard ON unguarded AS RESTRICTIVE USING (false);
        CREATE VIEW replaced AS SELECT ''::text AS secret FROM base; CREATE VIEW inner_view AS SELECT ''::text AS secret FROM base;
        CREATE VIEW outer_view AS TABLE inner_view; CREATE VIEW ids AS SELECT id FROM base;
        GRANT SELECT ON replaced, outer_view, ids TO %1$s;
        CREATE MATERIALIZED VIEW stored AS SELECT secret FROM unrelated WHERE pg_advisory_xact_lock_shared(7)::text = ''
        """
            .formatted(reader, team));
    Cluster cluster = new Cluster(rig, primary);
    cluster.publisher("*.*", "--objects", "all").start().awaitLog("publishing stream");
    cluster.apply("r", replica);
    Wait.until(
        Duration.ofMinutes(1),
        () ->
            replica.number("SELECT count(*) FROM pgwarren.replica_refresh WHERE done = wanted")
                == 1);
    replica.execute(GATE);
    Connection copies = rig.own(replica.connect());
    copies.createStatement().execute("SELECT pg_advisory_lock(8)");

    primary.execute(
        """
        DO $$ DECLARE t text; BEGIN
          FOREACH t IN ARRAY '{parent,granted,by_column,widened,unsecured,unguarded,permitted,given,by_role,base,revoked,taken,secured,hidden.t}'::text[] LOOP
            EXECUTE 'ALTER TABLE ' || t || ' ALTER secret TYPE text USING ' || quote_literal('blank');
          END LOOP;
        END $$;
        GRANT SELECT ON granted, widened, parent, unrelated TO %1$s; GRANT SELECT (secret) ON by_column TO %1$s;
        ALTER TABLE unsecured DISABLE ROW LEVEL SECURITY; DROP POLICY guard ON unguarded; CREATE POLICY everyone ON permitted USING (true);
        ALTER TABLE given OWNER TO %1$s; GRANT %2$s TO %1$s; GRANT USAGE ON SCHEMA hidden TO %1$s;
        ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO %1$s; CREATE VIEW shown AS TABLE base;
        CREATE OR REPLACE VIEW replaced AS SELECT secret FROM base; CREATE OR REPLACE VIEW inner_view AS SELECT secret FROM base;
        CREATE FUNCTION reveal(OUT secret text) SECURITY DEFINER LANGUAGE sql AS 'SELECT secret FROM public.base';
        REVOKE SELECT ON revoked FROM %1$s; ALTER TABLE taken OWNER TO %2$s;
        ALTER TABLE secured ENABLE ROW LEVEL SECURITY; CREATE POLICY none_yet ON secured USING (id = 2)
        """
            .formatted(reader, team));
    Wait.until(
        Duration.ofMinutes(1),
        () -> replica.number("SELECT count(*) FROM pg_locks WHERE objid = 8 AND NOT granted") > 0);

    assertThat(replica.value("SELECT secret FROM granted")).as("the old rows").isEqualTo("hush");
    assertThat(OPENED)
        .allSatisfy(
            name ->
                assertThat(read(replica, reader, "secret", name)).as(name).doesNotContain("hush"));
    assertThat(List.of("revoked", "taken", "secured"))
        .allSatisfy(name -> assertThat(read(replica, reader, "id", name)).as(name).isEmpty());
    assertThat(List.of("widened", "ids", "unrelated"))
        .allSatisfy(
            name -> assertThat(read(replica, reader, "id", name)).as(name).containsExactly("1"));

    copies.close();
    cluster.await("r");
    replica.execute("DROP FUNCTION gate CASCADE");
    assertThat(OPENED)
        .allSatisfy(
            name ->
                assertThat(read(replica, reader, "secret", name))
                    .as(name)
                    .containsExactly("blank"));
    Dumps.assertSame(primary, replica);

    try (Connection gate = replica.connect()) {
      gate.createStatement().execute("SELECT pg_advisory_lock(7)");
      primary.execute(
          "UPDATE unrelated SET secret = 'blank'; REFRESH MATERIALIZED VIEW stored; GRANT SELECT ON stored TO "
              + reader);
      cluster.await("r");
      assertThat(
              replica.value(
                  "SELECT has_table_privilege('%s', 'stored', 'SELECT')".formatted(reader)))
          .isEqualTo("f");
    }
    Wait.until(Duration.ofMinutes(1), () -> !read(replica, reader, "secret", "stored").isEmpty());
    assertThat(read(replica, reader, "secret", "stored")).containsExactly("blank");
  }

  // Empty if the role may not.
  private static List<String> read(Db db, String role, String column, String from) {
    try (Connection connection = db.connect();
        Statement statement = connection.createStatement()) {
      statement.execute("SET ROLE " + role);
      return Db.rows(connection, "SELECT " + column + " FROM " + from);
    } catch (SQLException e) {
      assertThat(e.getSQLState()).as("%s", e).isEqualTo("42501");
      return List.of();
    }
  }
}
