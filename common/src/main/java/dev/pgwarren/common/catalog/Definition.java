package dev.pgwarren.common.catalog;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonSubTypes;
import com.fasterxml.jackson.annotation.JsonTypeInfo;
import com.fasterxml.jackson.databind.annotation.JsonDeserialize;
import com.fasterxml.jackson.databind.annotation.JsonSerialize;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.table.TableName;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** One object of the primary. Its id is the primary's, and so outlasts a rename. */
@JsonTypeInfo(use = JsonTypeInfo.Id.NAME, property = "kind")
@JsonSubTypes({
  @JsonSubTypes.Type(value = TableDefinition.class, name = "table"),
  @JsonSubTypes.Type(value = TypeDefinition.class, name = "type"),
  @JsonSubTypes.Type(value = SequenceDefinition.class, name = "sequence"),
  @JsonSubTypes.Type(value = Definition.Function.class, name = "function"),
  @JsonSubTypes.Type(value = Definition.Extension.class, name = "extension"),
  @JsonSubTypes.Type(value = Definition.Collation.class, name = "collation"),
  @JsonSubTypes.Type(value = Definition.Gone.class, name = "gone")
})
public sealed interface Definition
    permits TableDefinition,
        TypeDefinition,
        SequenceDefinition,
        Definition.Function,
        Definition.TextSearch,
        Definition.Described,
        Definition.Extension,
        Definition.Collation,
        Definition.Gone {
  long id();

  TableName name();

  /** The keys of the objects that must exist before this one. */
  default List<String> needs() {
    return List.of();
  }

  /**
   * The keys of further objects that it needs, which release 0.1.0 does not follow: text search
   * objects, and the types that a function's body names. Those types may come after it.
   */
  default List<String> uses() {
    return List.of();
  }

  @JsonDeserialize(converter = DefinitionCodec.ReadFunction.class)
  record Function(
      long id,
      TableName name,
      String arguments,
      String statement,
      List<String> needs,
      List<String> uses,
      @Nullable Body body)
      implements Definition {
    public Function {
      uses = requireNonNullElse(uses, List.of());
    }

    /** Whether its body is parsed when it is created, so that all it names must exist by then. */
    public boolean parsed() {
      return !statement.contains("\nAS ");
    }
  }

  /**
   * How a function that has no search path of its own finds names on the primary.
   *
   * @param calls the schema of each function that it calls without one
   */
  record Body(List<String> searchPath, Map<String, String> calls) {}

  /**
   * A text search configuration or dictionary.
   *
   * @param form CONFIGURATION or DICTIONARY
   * @param settings the statements that bring an existing one up to date
   */
  @JsonSerialize(converter = DefinitionCodec.WriteTextSearch.class)
  record TextSearch(
      long id,
      TableName name,
      String form,
      String statement,
      List<String> settings,
      List<String> needs)
      implements Definition {}

  /** A {@link SchemaObject}, kept as text so that what a later release adds to it is not lost. */
  @JsonSerialize(converter = DefinitionCodec.WriteObject.class)
  record Described(long id, String json) implements Definition {
    /** The same for all of them, as they go by {@link SchemaObject#key}. */
    @Override
    public TableName name() {
      return DefinitionCodec.OBJECT;
    }

    public SchemaObject object() {
      return Json.read(json, SchemaObject.class);
    }
  }

  record Extension(long id, TableName name, List<String> needs) implements Definition {
    public Extension {
      needs = requireNonNullElse(needs, List.of());
    }
  }

  @JsonDeserialize(converter = DefinitionCodec.ReadCollation.class)
  record Collation(long id, TableName name, String options, @Nullable String rules)
      implements Definition {}

  /** The object was dropped or, if not, is no longer replicated. */
  record Gone(long id, TableName name, boolean dropped) implements Definition {}
}
