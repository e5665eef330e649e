package dev.pgwarren.applier.other.flat;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pgwarren.common.catalog.Catalog;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ValueTypeTest {
  private static final Types TYPES = new Types(Catalog.EMPTY);

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
          boolean                     | t                        | 1
          numeric(5,2)                | 1.50                     | 1.5
          numeric(2,-3)               | 99000                    | 99000
          money                       | -$1,234.50               | -1234.5
          double precision            | -0                       | 0.0
          timestamp with time zone    | 2030-01-01 00:00:00.5+00 | 2030-01-01 00:00:00.500000
          time(0) without time zone   | 24:00:00                 | 24:00:00.000000
          bytea                       | \\x00ff                  | 00ff
          character varying(2)        | 😀😀                     | 😀😀
          integer[]                   | {{1,NULL},{3,4}}         | [[1,null],[3,4]]
          text[]                      | {"NULL",NULL,"a,\\"b}"}  | ["NULL",null,"a,\\"b}"]
          numeric[]                   | {1.0,NaN}                | [1.0,"NaN"]
          box[]                       | {(1,1),(0,0);(2,2),(1,1)} | ["(1,1),(0,0)","(2,2),(1,1)"]
          """)
  void aValueHasOneCanonicalText(String type, String text, String canonical) {
    assertThat(TYPES.of(type, 2).fromPrimary(text)).isEqualTo(canonical);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
          money   | 0 | -$1,234.50                  | -123450
          money   | 3 | $1,234.50                   | 123.45
          money   | 0 | -$92,233,720,368,547,758.08 | -9223372036854775808
          money[] | 0 | {"$1,234.50",NULL}          | ["123450",null]
          money[] | 2 | {"$1,234.50"}               | ["$1,234.50"]
          """)
  void moneyHasTheDecimalsOfItsCurrency(String type, int scale, String text, String canonical) {
    assertThat(TYPES.of(type, scale).fromPrimary(text)).isEqualTo(canonical);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
          numeric                     | NaN                       | it is NaN
          real                        | -Infinity                 | it is -Infinity
          date                        | 10000-01-01               | not in the years
          date                        | 0001-01-01 BC             | not in the years
          timestamp without time zone | infinity                  | not in the years
          numeric(3,1)                | 0.25                      | more digits
          integer[]                   | [0:1]={1,2}               | does not start at 1
          jsonb[]                     | {"null"}                  | JSON null
          """)
  void aValueThatWouldChangeIsRefused(String type, String text, String reason) {
    assertThatThrownBy(() -> TYPES.of(type, 2).fromPrimary(text))
        .isInstanceOf(UnrepresentableValueException.class)
        .hasMessageContaining(reason);
  }
}
