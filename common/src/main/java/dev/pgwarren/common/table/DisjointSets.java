package dev.pgwarren.common.table;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Groups that grow by joining two members, as a forest whose roots stand for the groups. */
public final class DisjointSets<T> {
  private final Map<T, T> above = new HashMap<>();

  public void join(T one, T other) {
    T root = root(one);
    if (!root.equals(root(other))) {
      above.put(root, root(other));
    }
  }

  /** The same for all of a group. */
  public T root(T member) {
    T root = member;
    for (T next = above.get(root); next != null; next = above.get(root)) {
      root = next;
    }
    if (!root.equals(member)) {
      above.put(member, root);
    }
    return root;
  }

  /** The groups of two or more. */
  public List<List<T>> groups() {
    Map<T, List<T>> groups = new HashMap<>();
    for (T member : List.copyOf(above.keySet())) {
      groups.computeIfAbsent(root(member), root -> new ArrayList<>(List.of(root))).add(member);
    }
    return List.copyOf(groups.values());
  }
}
