package dev.pgwarren.e2e.standby;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.cases.Progress;
import dev.pgwarren.e2e.cases.Schemas;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Db;
import java.util.List;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** {@code --adopt} of a dump that predates migrations. */
class OldRestoreIT {
  private static final String DUMP =
      """
      CREATE DOMAIN code AS text CONSTRAINT short CHECK (length(VALUE) < 3);
      CREATE TABLE people (id int PRIMARY KEY, name text NOT NULL, gone int NOT NULL, email text, age int NOT NULL CONSTRAINT adult CHECK (age >= 18),
        nick varchar(3) CONSTRAINT one_nick UNIQUE, c code, score int CONSTRAINT bounded CHECK (score < 10));
      CREATE UNIQUE INDEX by_email ON people (email); CREATE INDEX by_age ON people (age);
      CREATE TABLE pets (id int CONSTRAINT old_name PRIMARY KEY, keeper int REFERENCES people);
      CREATE TABLE log (day int, note text NOT NULL, UNIQUE (day, note)) PARTITION BY RANGE (day);
      CREATE TABLE log_old PARTITION OF log FOR VALUES FROM (0) TO (10);
      CREATE TABLE log_moved PARTITION OF log FOR VALUES FROM (10) TO (20);
      CREATE TABLE log_free PARTITION OF log FOR VALUES FROM (30) TO (40);
      INSERT INTO people VALUES (1, 'Ann', 0, 'a', 30, 'ann', 'x', 1); INSERT INTO pets VALUES (1, 1);
      INSERT INTO log VALUES (1, 'a'), (11, 'b'), (31, 'c')
      """;

  @RegisterExtension final Rig rig = new Rig();

  @ParameterizedTest
  @ValueSource(strings = {"tables", "all"})
  void itIsBroughtUpToDateAndKeepsWhatRefusesNoRow(String objects) {
    Db primary = rig.primary();
    Db replica = rig.replica();
    replica.execute(DUMP, "ALTER TABLE pets ADD mine text; CREATE INDEX my_index ON pets (keeper)");
    primary.execute(
        DUMP,
        """
        ALTER TABLE people RENAME name TO full_name; ALTER TABLE people RENAME id TO person; DROP INDEX by_email;
        ALTER TABLE people DROP gone, DROP CONSTRAINT adult, DROP CONSTRAINT one_nick, ALTER age DROP NOT NULL, ALTER nick TYPE varchar(20),
          DROP CONSTRAINT bounded, ADD CONSTRAINT bounded CHECK (score < 100), ADD joined date NOT NULL DEFAULT '2020-01-01';
        ALTER DOMAIN code DROP CONSTRAINT short; ALTER TABLE pets RENAME CONSTRAINT old_name TO new_name; CREATE INDEX by_nick ON people (nick);
        DROP TABLE log_old; ALTER TABLE log DETACH PARTITION log_free; ALTER TABLE log DETACH PARTITION log_moved;
        ALTER TABLE log ATTACH PARTITION log_moved FOR VALUES FROM (0) TO (20); ALTER TABLE log DROP CONSTRAINT log_day_note_key;
        INSERT INTO people VALUES (2, 'Bert', 'a', 3, 'ann', 'long', 50), (3, 'Cy', 'a', NULL, 'a long one', NULL, 1);
        INSERT INTO log VALUES (2, 'd'), (2, 'd'); INSERT INTO log_free VALUES (99, 'e')
        """);
    Cluster cluster = new Cluster(rig, primary);
    cluster.publisher("*.*", "--objects", objects).start().awaitLog("publishing stream");
    Child applier = cluster.applier("r", replica, "--adopt").start();
    applier.awaitLog("is streaming|ERROR|error");
    rig.own(new Progress(primary)).await("r");

    assertThat(applier.log())
        .contains("by_email on public.people is not the primary's")
        .doesNotContain("going on without");
    assertThat(replica.query("TABLE log"))
        .containsExactlyInAnyOrderElementsOf(primary.query("TABLE log"));
    replica.execute("DROP TABLE log_old; ALTER TABLE pets DROP mine; DROP INDEX my_index");
    Contents.of(primary, replica).assertEqual();
    Schemas.assertSame(primary, replica, List.of("public"));
  }
}
