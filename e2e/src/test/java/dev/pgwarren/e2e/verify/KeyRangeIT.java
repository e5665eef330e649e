package dev.pgwarren.e2e.verify;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.wire.KeyRange;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.postgres.Db;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Ranges that follow one another hold each row once, whatever the keys. */
class KeyRangeIT {
  @RegisterExtension static final Rig RIG = new Rig();
  private static final Db DB = RIG.primary();

  @BeforeAll
  static void fill() {
    DB.execute(
        """
        SELECT setseed(0.21);
        CREATE TABLE t AS SELECT id, nullif((random() * 9)::int, 3) AS few, md5(id::text)::uuid AS "U ""id",
          (ARRAY['', 'it''s', E'\\ ,\n', 'é', 'Z', repeat('long', 80), NULL])[1 + (random() * 6)::int] || id % 5 AS word,
          CASE id WHEN 7 THEN 'infinity' ELSE timestamptz '2020-01-01' + random() * interval '900 days' END AS at
        FROM generate_series(1, 3000) id
        """);
  }

  @ParameterizedTest
  @CsvSource({
    "id, false, 100",
    "id, false, 50",
    "few id, false, 100",
    "few word, false, 100",
    "word, false, 100",
    "at, false, 50",
    "U_\"id, false, 100",
    "word few, true, 100",
    "at, true, 50"
  })
  void eachRowIsInOneRange(String names, boolean bytewise, double percent) throws SQLException {
    List<String> columns = Stream.of(names.split(" ")).map(name -> name.replace('_', ' ')).toList();
    List<String> ids = new ArrayList<>();
    int ranges = 0;
    try (Session session = Database.parse("primary", DB.url(), Map.of()).open("test")) {
      List<String> from = null;
      do {
        KeyRange rest = new KeyRange(columns, bytewise, true, from, null);
        List<String> end =
            Db.rows(session.jdbc(), rest.endQuery("public.t", new KeyRange.End(200, percent)));
        KeyRange range = rest.endingAsIn(end.isEmpty() ? "" : end.get(0) + "\n");
        ids.addAll(Db.rows(session.jdbc(), "SELECT id FROM public.t WHERE " + range.sql()));
        from = range.to();
        assertThat(++ranges).isLessThan(40);
      } while (from != null);
    }
    assertThat(ranges).isGreaterThan(3);
    assertThat(ids).hasSize(3000).doesNotHaveDuplicates();
  }
}
