package dev.pgwarren.common.process;

import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;

/** What is wrong with this process right now, by part. */
public final class Health {
  private final Map<String, String> problems = new ConcurrentHashMap<>();

  public void failing(String part, String reason) {
    problems.put(part, reason);
  }

  /** Marks the part as working, and returns whether it had been failing. */
  public boolean working(String part) {
    return problems.remove(part) != null;
  }

  /** Empty when all is well. */
  public Map<String, String> problems() {
    return new TreeMap<>(problems);
  }
}
