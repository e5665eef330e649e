package dev.pgwarren.e2e.values;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Db;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Values pass through their types' input and output functions, whatever casts the types have. */
class UserCastsIT {
  // Each cast, to text or from it, loses the value.
  private static final String TYPES =
      """
      CREATE TYPE grade AS ENUM ('a', 'A', 'with "quotes\\');
      CREATE TYPE pair AS (g grade, n int);
      CREATE TYPE span AS RANGE (subtype = int8);
      CREATE DOMAIN good AS grade NOT NULL;
      CREATE DOMAIN document AS json;
      DO $$
      DECLARE
        type text;
        n int := 0;
      BEGIN
        FOREACH type IN ARRAY '{public.grade,public.grade[],public.pair,public.span,uuid,int2[]}'::text[] LOOP
          n := n + 1;
          EXECUTE format($f$
            CREATE FUNCTION from_text%2$s(text) RETURNS %1$s LANGUAGE sql IMMUTABLE AS 'SELECT NULL::%1$s';
            CREATE CAST (text AS %1$s) WITH FUNCTION from_text%2$s AS ASSIGNMENT $f$, type, n);
          CONTINUE WHEN type = 'uuid';
          EXECUTE format($f$
            CREATE FUNCTION to_text%2$s(%1$s) RETURNS text LANGUAGE sql IMMUTABLE AS 'SELECT NULL::text';
            CREATE CAST (%1$s AS text) WITH FUNCTION to_text%2$s AS ASSIGNMENT $f$, type, n);
        END LOOP;
      END $$
      """;
  private static final String TABLES =
      """
      CREATE TABLE keyless (id int, g grade DEFAULT 'A', many grade[] DEFAULT '[0:1]={A,NULL}',
        p pair DEFAULT '(A,)', s span DEFAULT '[1,5)', d good DEFAULT 'A', j document DEFAULT '{"a":  null}',
        u uuid DEFAULT gen_random_uuid(), small int2[] DEFAULT '{{1},{2}}', b bit(3) DEFAULT '101',
        c char(4) DEFAULT 'ab', note text);
      CREATE TABLE keyed (LIKE keyless INCLUDING DEFAULTS, PRIMARY KEY (id, g));
      CREATE TABLE large (LIKE keyless INCLUDING DEFAULTS, PRIMARY KEY (u, b));
      INSERT INTO keyless (id) SELECT generate_series(1, 10);
      INSERT INTO keyed (id) SELECT generate_series(1, 10);
      INSERT INTO large (id, note) SELECT g, repeat('x', 300) FROM generate_series(1, 5000) g;
      ANALYZE
      """;
  private static final String RULES =
      """
      rules:
        public.keyless: {where: "g <> 'a'", set: {p: p}}
        public.keyed: {where: "g IS NOT NULL", set: {many: many, j: j}}
        public.large: {where: "g <> 'a'", set: {s: s}}
      """;

  @RegisterExtension final Rig rig = new Rig();
  private final Db primary = rig.primary();
  private final Cluster cluster = new Cluster(rig, primary);

  @Test
  void noValuePassesThroughACast() {
    Db plain = rig.replica();
    Db ruled = rig.replica();
    List.of(primary, plain, ruled).forEach(db -> db.execute(TYPES));
    primary.execute(TABLES);
    cluster.publisher("*.*", "--copy-rate", "1MB").start();
    List<Child> appliers =
        List.of(
            cluster.applier("plain", plain).start(),
            cluster.configured("ruled", ruled, RULES).start());

    // These changes reach the staged copies in their last step.
    for (Db replica : List.of(plain, ruled)) {
      appliers
          .get(0)
          .await(
              "a staged copy",
              Duration.ofMinutes(1),
              () ->
                  replica.number("SELECT count(*) FROM pg_class WHERE relname ~ '^replica_copy_'")
                      > 0);
      primary.execute("UPDATE large SET note = left(note, -1), p = '(,)' WHERE id % 100 = 0");
    }
    appliers.forEach(applier -> applier.awaitLog("is streaming"));
    assertEqual(plain, ruled);

    // A conflict has the batch written again, by the careful way.
    plain.execute("DELETE FROM keyed WHERE id = 3");
    for (String table : List.of("keyless", "keyed", "large")) {
      primary.execute(
          """
          INSERT INTO %1$s (id) VALUES (-1);
          INSERT INTO %1$s (id, many, p, s, j) VALUES (-2, NULL, NULL, 'empty', 'null');
          UPDATE %1$s SET g = 'with "quotes\\', small = '{}' WHERE id = 2;
          UPDATE %1$s SET many = '{A}', p = '(a,2)', s = '(,3]', d = 'a', j = '"x"' WHERE id = 3;
          DELETE FROM %1$s WHERE id = 4;
          ALTER TABLE %1$s ADD later pair DEFAULT '(A,1)'
          """
              .formatted(table));
    }
    assertEqual(plain, ruled);

    for (Db replica : List.of(plain, ruled)) {
      replica.execute("UPDATE keyless SET g = 'a' WHERE id = 5; DELETE FROM keyed WHERE id = 5");
    }
    assertThat(cluster.command("verify", "--repair").run().stdout()).contains("keyless", "keyed");
    assertEqual(plain, ruled);
  }

  private void assertEqual(Db plain, Db ruled) {
    cluster.await("plain");
    cluster.await("ruled");
    Contents.of(primary, plain).assertEqual();
    Contents.of(primary, ruled).assertEqual();
  }
}
