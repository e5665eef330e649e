package dev.pgwarren.applier.schema;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.catalog.TablePart;
import dev.pgwarren.common.table.TableName;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RedefinitionsTest {
  @ParameterizedTest(name = "{0}")
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          made again with another body | 2 | COST 1 | upper(t) | (public.f(a))   | true
          given another body           | 1 | COST 1 | upper(t) | (public.f(a))   | true
          renumbered by an upgrade     | 2 | COST 1 | lower(t) | (public.f(a))   | false
          given another cost           | 1 | COST 9 | lower(t) | (public.f(a))   | false
          named like a column          | 2 | COST 1 | upper(t) | (f)             | false
          named like part of another   | 2 | COST 1 | upper(t) | (public.f_f(a)) | false
          """)
  void anIndexIsBuiltAgainOnlyIfItsFunctionMayGiveOtherResults(
      String what, long id, String options, String body, String definition, boolean rebuilt) {
    TablePart index = new TablePart(7, "i", TablePart.Kind.INDEX, definition, List.of(1), null);
    Redefinitions found =
        Redefinitions.between(catalog(1, "COST 1", "lower(t)"), catalog(id, options, body));
    assertThat(found.outdate(index, index)).as(what).isEqualTo(rebuilt);
  }

  private static Catalog catalog(long id, String options, String body) {
    String statement = "CREATE FUNCTION public.f(t text) " + options + "\nAS 'SELECT " + body + "'";
    Definition function =
        new Definition.Function(
            id, new TableName("public", "f"), "text", statement, List.of(), List.of(), null);
    return Catalog.EMPTY.with(Map.of("function:" + id, function));
  }
}
