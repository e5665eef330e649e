package dev.pgwarren.applier.objects;

import dev.pgwarren.common.catalog.SchemaObject;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Deque;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;

/** Puts each object after those that it needs. */
public final class DependencyOrder {
  private record Visit(SchemaObject object, Iterator<SchemaObject.Need> needs) {}

  private DependencyOrder() {}

  /** Otherwise the order stays. A circle is cut where the search first comes round. */
  public static List<SchemaObject> of(Collection<SchemaObject> objects) {
    Map<Long, SchemaObject> unseen = new HashMap<>();
    objects.forEach(object -> unseen.put(object.id(), object));
    List<SchemaObject> ordered = new ArrayList<>();
    Deque<Visit> path = new ArrayDeque<>();
    for (SchemaObject start : objects) {
      if (unseen.remove(start.id()) != null) {
        path.push(new Visit(start, start.needs().iterator()));
      }
      while (!path.isEmpty()) {
        Iterator<SchemaObject.Need> needs = path.getFirst().needs();
        if (!needs.hasNext()) {
          ordered.add(path.pop().object());
          continue;
        }
        SchemaObject next = unseen.remove(needs.next().id());
        if (next != null) {
          path.push(new Visit(next, next.needs().iterator()));
        }
      }
    }
    return ordered;
  }
}
