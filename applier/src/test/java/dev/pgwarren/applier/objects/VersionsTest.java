package dev.pgwarren.applier.objects;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.common.catalog.SchemaObject;
import dev.pgwarren.common.json.Json;
import java.util.Map;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class VersionsTest {
  private static final String GRANT = "ALTER DEFAULT PRIVILEGES FOR ROLE a GRANT %s ON TABLES TO b";

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
          (now() AT TIME ZONE 'utc'::text)  | timezone('utc'::text, now())                             | true
          (now() AT TIME ZONE 'utc'::text)  | timezone('cet'::text, now())                             | false
          (EXTRACT(year FROM d) > (1)::numeric) | (date_part('year'::text, d) > (1)::double precision) | true
          (EXTRACT(year FROM d) > (1)::numeric) | (date_part('day'::text, d) > (1)::double precision)  | false
          TRIM(BOTH FROM name)              | btrim(name)                                              | true
          TRIM(LEADING FROM name)           | btrim(name)                                              | false
          SUBSTRING(name FROM 1 FOR 2)      | "substring"(name, 1, 2)                                  | true
          (a - b)                           | (b - a)                                                  | false
          """)
  void version13PrintsSyntaxAsCalls(String newer, String older, boolean same) {
    assertThat(Versions.respelled(newer, older)).isEqualTo(same);
  }

  @Test
  void defaultPrivilegesLoseMaintainOnlyWhereThereIsNone() {
    assertThat(fit("INSERT, MAINTAIN, SELECT", 16)).contains(GRANT.formatted("INSERT, SELECT"));
    assertThat(fit("INSERT, MAINTAIN", 16)).contains(GRANT.formatted("INSERT"));
    assertThat(fit("MAINTAIN", 16)).isEmpty();
    assertThat(fit("MAINTAIN", 17)).contains(GRANT.formatted("MAINTAIN"));
  }

  private static Optional<String> fit(String privileges, int version) {
    Map<String, String> object =
        Map.of("kind", "default privileges", "identity", "", "create", GRANT.formatted(privileges));
    return Versions.fit(Json.read(Json.write(object), SchemaObject.class), version)
        .map(SchemaObject::create);
  }
}
