package dev.pgwarren.applier.simulation;

import dev.pgwarren.common.wire.Message;
import dev.pgwarren.publisher.plan.Admission;
import dev.pgwarren.publisher.plan.Registration;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** A primary's table of replicas. Times are in milliseconds. */
final class ModelRegistry {
  private record Row(
      @Nullable String identity,
      @Nullable Long batch,
      @Nullable Long needs,
      String state,
      long seenAt,
      long movedAt) {}

  private final Map<String, Row> rows = new TreeMap<>();
  private final Map<String, Long> pauses = new TreeMap<>();

  @Nullable Registration find(String name, long now) {
    Row row = rows.get(name);
    return row == null
        ? null
        : new Registration(
            name,
            row.identity(),
            row.batch(),
            row.needs(),
            row.state(),
            pause(name),
            Duration.ofMillis(now - row.seenAt()),
            Duration.ofMillis(now - row.movedAt()));
  }

  List<Registration> all(long now) {
    return rows.keySet().stream().map(name -> Objects.requireNonNull(find(name, now))).toList();
  }

  void record(String name, Message.Status status, Admission.Entry entry, long now) {
    Row old = rows.get(name);
    long movedAt = old != null && Objects.equals(old.needs(), entry.needs()) ? old.movedAt() : now;
    rows.put(
        name,
        new Row(status.identity(), entry.batch(), entry.needs(), entry.state(), now, movedAt));
    pauses.putIfAbsent(name, Objects.requireNonNullElse(status.report().pause(), 0L));
    if (entry.gaveUp() && pause(name) == 0) {
      forget(name);
    }
  }

  /** As a planned promotion does, keeps the log for the replicas of the earlier primary. */
  void expect(ModelRegistry earlier, long now) {
    earlier
        .rows
        .keySet()
        .forEach(name -> rows.put(name, new Row(null, null, 0L, "offline", now, now)));
    pauses.putAll(earlier.pauses);
  }

  void restore(ModelRegistry backup) {
    rows.putAll(backup.rows);
    pauses.putAll(backup.pauses);
  }

  void letGo(String name) {
    rows.computeIfPresent(
        name,
        (key, row) ->
            new Row(row.identity(), row.batch(), null, row.state(), row.seenAt(), row.movedAt()));
  }

  void forget(String name) {
    rows.remove(name);
    pauses.remove(name);
  }

  long pause(String name) {
    return pauses.getOrDefault(name, 0L);
  }

  /** Only a replica that is on record can be paused. */
  void pause(String name, long id) {
    pauses.replace(name, id);
  }
}
