package dev.pgwarren.common.process;

import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;

/** How a component is doing: what is wrong right now, by part, and its metrics. */
public final class Health {
  private final Map<String, String> problems = new ConcurrentHashMap<>();
  private final Map<String, Health> components = new ConcurrentHashMap<>();
  private final Metrics metrics = new Metrics();

  /** The health of a component within this one, whose problems are this one's too. */
  public Health of(String component) {
    return components.computeIfAbsent(component, name -> new Health());
  }

  /** What {@link #of} has made, by name. */
  public Map<String, Health> components() {
    return new TreeMap<>(components);
  }

  public Metrics metrics() {
    return metrics;
  }

  public void failing(String part, String reason) {
    problems.put(part, reason);
  }

  /** Marks the part as working, and returns whether it had been failing. */
  public boolean working(String part) {
    return problems.remove(part) != null;
  }

  /** Empty when all is well. */
  public Map<String, String> problems() {
    Map<String, String> all = new TreeMap<>(problems);
    components.forEach(
        (name, component) ->
            component.problems().forEach((part, reason) -> all.put(name + "/" + part, reason)));
    return all;
  }
}
