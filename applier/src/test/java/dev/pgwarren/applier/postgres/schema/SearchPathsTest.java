package dev.pgwarren.applier.postgres.schema;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Map;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SearchPathsTest {
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
      f(x) + F (y)         | "s".f(x) + "s".F (y)
      "f"(x), "F"(x)       | "s"."f"(x), "F"(x)
      other.f(x), off(x)   | other.f(x), off(x)
      'f(' + E'\\' f(' + f | 'f(' + E'\\' f(' + f
      $q$ f(x) $q$ /* f(*/ | $q$ f(x) $q$ /* f(*/
      """)
  void onlyCallsAreQualified(String body, String expected) {
    String statement = "CREATE FUNCTION f(x int)\n LANGUAGE sql\nAS $function$%s$function$\n";
    assertThat(SearchPaths.qualify(statement.formatted(body), Map.of("f", "s")))
        .isEqualTo(statement.formatted(expected));
  }
}
