package dev.pgwarren.common.process;

import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;

/** How a component is doing: what is wrong right now, by part, and its metrics. */
public final class Health {
  private final Map<String, String> problems = new ConcurrentHashMap<>();
  private final Map<String, Health> replicas = new ConcurrentHashMap<>();
  private final Metrics metrics = new Metrics();

  /** A fresh health for an applier in the same process, whose problems are this one's too. */
  public Health addReplica(String name) {
    Health health = new Health();
    replicas.put(name, health);
    return health;
  }

  /** What {@link #addReplica} has made, by name. */
  public Map<String, Health> replicas() {
    return new TreeMap<>(replicas);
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
    replicas.forEach(
        (name, health) -> {
          String whole = "replica " + name;
          health
              .problems()
              .forEach(
                  (part, why) -> all.put(part.equals(whole) ? part : whole + ", " + part, why));
        });
    return all;
  }
}
