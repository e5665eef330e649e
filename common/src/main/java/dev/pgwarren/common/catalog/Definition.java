package dev.pgwarren.common.catalog;

import com.fasterxml.jackson.annotation.JsonSubTypes;
import com.fasterxml.jackson.annotation.JsonTypeInfo;
import dev.pgwarren.common.table.TableName;
import java.util.List;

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
        Definition.Extension,
        Definition.Collation,
        Definition.Gone {
  long id();

  TableName name();

  /** The keys of the objects that must exist before this one. */
  default List<String> needs() {
    return List.of();
  }

  record Function(long id, TableName name, String arguments, String statement, List<String> needs)
      implements Definition {}

  record Extension(long id, TableName name) implements Definition {}

  record Collation(long id, TableName name, String options) implements Definition {}

  /** The object was dropped or, if not, is no longer replicated. */
  record Gone(long id, TableName name, boolean dropped) implements Definition {}
}
