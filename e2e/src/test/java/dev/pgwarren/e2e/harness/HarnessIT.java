package dev.pgwarren.e2e.harness;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Db;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class HarnessIT {
  @RegisterExtension final Rig rig = new Rig();

  @Test
  void comparisonIgnoresColumnOrderButNotDuplicatesOrEmptiness() {
    Db primary = rig.plainPrimary();
    Db replica = rig.replica();
    Contents contents = Contents.of(primary, replica);
    primary.execute("CREATE TABLE t (r int, b text)");
    assertThatThrownBy(contents::assertEqual).hasMessageContaining("does not exist");

    replica.execute("CREATE TABLE t (extra int, b text, r int)");
    assertThatThrownBy(contents::assertEqual).hasMessageContaining("nothing was compared");

    primary.execute("INSERT INTO t VALUES (1, ''), (1, ''), (1, NULL)");
    replica.execute("INSERT INTO t (r, b) VALUES (1, ''), (1, NULL), (1, NULL)");
    assertThatThrownBy(contents::assertEqual)
        .hasMessageContaining("1 more on the primary: (1,\"\")")
        .hasMessageContaining("1 more on the replica: (1,)");

    primary.execute("INSERT INTO t VALUES (1, NULL)");
    replica.execute("INSERT INTO t (r, b) VALUES (1, '')");
    assertThat(contents.awaitEqual()).isEqualTo(4);
  }

  @Test
  void scriptRunsAsInPsql() {
    Db db = rig.primary();
    List<String> statements = new ArrayList<>();
    Script.run(
        db,
        """
        CREATE TABLE t (v text); -- a comment; with 'a quote
        /* nested /* ; */ ; */ SET DateStyle = 'SQL, DMY';
        INSERT INTO t VALUES ('a;''b'), (E'c\\';'), ($x$d;$$;$x$), (make_date(2031, 2, 3)::text);
        CREATE FUNCTION "f;"() RETURNS text BEGIN ATOMIC SELECT CASE WHEN true THEN 'e' END; END;
        COPY t FROM stdin;
        f;'
        \\.
        BEGIN; DELETE FROM t; ROLLBACK;
        INSERT INTO t SELECT "f;"() WHERE '{"k": 1}'::jsonb ? 'k'
        """,
        statements::add);
    assertThat(statements).hasSize(9);
    assertThat(db.query("TABLE t"))
        .containsExactly("a;'b", "c';", "d;$$;", "03/02/2031", "f;'", "e");
  }

  @Test
  void pgbenchLoadStopsCleanlyWithItsBalancesInStep() {
    Db db = rig.primary();
    Pgbench pgbench = new Pgbench(rig, db).initialize(1);
    Child load = pgbench.start(2, "-R", "50");
    load.await("commit", Duration.ofMinutes(1), () -> !db.query("TABLE pgbench_history").isEmpty());
    pgbench.stop(load);
    assertThat(Pgbench.balancesAgree(db)).isTrue();
    db.execute("UPDATE pgbench_branches SET bbalance = bbalance + 1");
    assertThat(Pgbench.balancesAgree(db)).isFalse();
  }
}
