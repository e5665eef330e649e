package dev.pgwarren.applier.objects;

import dev.pgwarren.common.catalog.SchemaObject;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Deque;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The objects that a replica has at one moment. */
public final class ActualObjects {
  private final Map<Long, SchemaObject> byId;
  private final Map<String, SchemaObject> byKey = new HashMap<>();
  private final Map<Long, List<SchemaObject>> users = new HashMap<>();
  private boolean whole = true;

  public ActualObjects(Map<Long, SchemaObject> objects) {
    byId = new LinkedHashMap<>(objects);
    for (SchemaObject object : objects.values()) {
      byKey.put(object.key(), object);
      object
          .needs()
          .forEach(need -> users.computeIfAbsent(need.id(), id -> new ArrayList<>()).add(object));
    }
  }

  /** One that stays as this is now. */
  public ActualObjects copy() {
    return new ActualObjects(byId);
  }

  public Collection<SchemaObject> all() {
    return byId.values();
  }

  public @Nullable SchemaObject get(String key) {
    return byKey.get(key);
  }

  public @Nullable SchemaObject get(long id) {
    return byId.get(id);
  }

  /** It has been dropped. */
  public void remove(SchemaObject object) {
    byId.remove(object.id());
    byKey.remove(object.key());
    whole = false;
  }

  /** Whether it is still as it was read. */
  public boolean whole() {
    return whole;
  }

  /** Whether it is a table or holds one together, so that it is never dropped to make way. */
  public boolean structural(SchemaObject object) {
    SchemaObject parent = get(object.parent());
    return (object.is("table", "sequence", "table constraint") && !object.extensionMember())
        || (object.is("index") && parent != null && parent.is("table"));
  }

  /** These objects and all that use them, each after what it needs. */
  public List<SchemaObject> withUsers(Collection<SchemaObject> roots) {
    Map<Long, SchemaObject> found = new LinkedHashMap<>();
    Deque<SchemaObject> open = new ArrayDeque<>(roots);
    while (!open.isEmpty()) {
      SchemaObject object = open.pop();
      if (byId.containsKey(object.id()) && found.put(object.id(), object) == null) {
        open.addAll(users.getOrDefault(object.id(), List.of()));
      }
    }
    return DependencyOrder.of(found.values());
  }

  /**
   * What stands in the way of changing an object, or one column of it, also in the tables below it.
   */
  public List<SchemaObject> holding(SchemaObject object, @Nullable String column) {
    List<SchemaObject> found = new ArrayList<>();
    for (SchemaObject user : users.getOrDefault(object.id(), List.of())) {
      if (user.is("table")) {
        found.addAll(user.id() == object.id() ? List.of() : below(user, object, column));
      } else if (!structural(user)
          && user.needs().stream()
              .filter(need -> need.id() == object.id())
              .anyMatch(need -> column == null || need.columns().contains(column))) {
        found.add(user);
      }
    }
    return found;
  }

  private List<SchemaObject> below(
      SchemaObject table, SchemaObject above, @Nullable String column) {
    return above.is("table") ? holding(table, column) : List.of();
  }
}
