package dev.pgwarren.applier.schema;

import dev.pgwarren.common.table.TableName;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** What the replica's catalog shows at one moment, as far as a plan has asked. */
public final class ActualSchema {
  /** The members of an enum or a composite type, or a domain's checks that could stop a row. */
  public record Type(
      String form, List<String> labels, List<String> attributes, List<String> unguardedChecks) {}

  private final Set<ObjectName> objects;
  private final Map<TableName, Type> types;
  private final Map<Long, String> otherStreams;
  private final Map<Long, ActualTable> byId = new HashMap<>();
  private final Map<TableName, ActualTable> byName = new HashMap<>();

  /** {@code otherStreams} names the stream of each table that another one feeds. */
  public ActualSchema(
      Set<ObjectName> objects,
      Map<TableName, Type> types,
      Map<Long, String> otherStreams,
      Collection<ActualTable> tables) {
    this.objects = objects;
    this.types = types;
    this.otherStreams = otherStreams;
    tables.forEach(table -> byId.put(table.id(), table));
    byId.values().forEach(table -> byName.put(table.name(), table));
  }

  /** The same, but for these tables. */
  public ActualSchema with(Collection<ActualTable> changed) {
    return new ActualSchema(
        objects,
        types,
        otherStreams,
        Stream.concat(byId.values().stream(), changed.stream()).toList());
  }

  /** The ids of these tables and of all below them. */
  public Set<Long> trees(Set<TableName> tops) {
    Set<Long> ids = new HashSet<>();
    for (int size = -1; size != ids.size(); ) {
      size = ids.size();
      byId.values().stream()
          .filter(
              table ->
                  tops.contains(table.name()) || table.parents().stream().anyMatch(ids::contains))
          .forEach(table -> ids.add(table.id()));
    }
    return ids;
  }

  Set<ObjectName> objects() {
    return objects;
  }

  @Nullable Type type(TableName name) {
    return types.get(name);
  }

  @Nullable ActualTable table(long relation) {
    return byId.get(relation);
  }

  @Nullable ActualTable table(TableName name) {
    return byName.get(name);
  }

  @Nullable String otherStream(ActualTable table) {
    return otherStreams.get(table.id());
  }
}
