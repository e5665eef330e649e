package dev.pgwarren.common.catalog;

import com.fasterxml.jackson.annotation.JsonTypeName;
import com.fasterxml.jackson.databind.util.StdConverter;
import dev.pgwarren.common.table.TableName;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The JSON of the definitions that release 0.1.0 lacks. It refuses a kind that it does not know,
 * but keeps a collation or a function that no table needs, and does nothing about it. So a schema
 * object is stored and sent as a collation, and a text search object as a function.
 */
final class DefinitionCodec {
  static final TableName OBJECT = new TableName("pgwarren", "object");

  private DefinitionCodec() {}

  @JsonTypeName("function")
  record FunctionJson(
      long id,
      TableName name,
      String arguments,
      String statement,
      List<String> needs,
      List<String> uses,
      Definition.@Nullable Body body,
      @Nullable SearchJson textSearch) {}

  record SearchJson(String form, List<String> settings) {}

  static final class WriteTextSearch extends StdConverter<Definition.TextSearch, FunctionJson> {
    @Override
    public FunctionJson convert(Definition.TextSearch s) {
      SearchJson search = new SearchJson(s.form(), s.settings());
      return new FunctionJson(
          s.id(), s.name(), "", s.statement(), s.needs(), List.of(), null, search);
    }
  }

  static final class ReadFunction extends StdConverter<FunctionJson, Definition> {
    @Override
    public Definition convert(FunctionJson f) {
      SearchJson search = f.textSearch();
      return search == null
          ? new Definition.Function(
              f.id(), f.name(), f.arguments(), f.statement(), f.needs(), f.uses(), f.body())
          : new Definition.TextSearch(
              f.id(), f.name(), search.form(), f.statement(), search.settings(), f.needs());
    }
  }

  static final class WriteObject extends StdConverter<Definition.Described, Definition.Collation> {
    @Override
    public Definition.Collation convert(Definition.Described object) {
      return new Definition.Collation(object.id(), OBJECT, object.json(), null);
    }
  }

  // A real collation's id is an oid, which has no upper half.
  static final class ReadCollation extends StdConverter<Definition.Collation, Definition> {
    @Override
    public Definition convert(Definition.Collation c) {
      return c.id() >> 32 == 0 ? c : new Definition.Described(c.id(), c.options());
    }
  }
}
