package dev.pgwarren.cli.carry;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class LackTest {
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          view api.totals                          | view:api.totals
          materialized view api."Top Ten"          | materialized-view:api.Top-Ten
          function api.f(integer,pg_catalog.text)  | function:api.f
          trigger audit on public.t                | trigger:audit-on-public.t
          membership of web in reader              | membership:web-in-reader
          cast (app.pair AS integer)               | cast:app.pair-AS-integer
          setting search_path@web                  | setting:search_path@web
          """)
  void aNameNeedsNoQuotesInAShell(String key, String name) {
    assertThat(Lack.nameOf(key)).isEqualTo(name);
  }

  @Test
  void aUserGoesWithoutOneThingOrItsWholeKind() {
    Lack lack = new Lack("view:api.totals", "missing", null);
    assertThat(Lack.unmatched(List.of("view", "view:api.totals", "view:api", "vie"), List.of(lack)))
        .containsExactly("view:api", "vie");
  }
}
