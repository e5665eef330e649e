package dev.pgwarren.relay.feed;

import static java.util.Objects.requireNonNullElse;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.TableName;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Sends the existing rows of tables, a step at a time between the changes.
 *
 * <p>A step must see just the changes that have been taken. Every change that its rows show is then
 * in an earlier event, and every other change in a later one. A row that moves to another block has
 * an event for that. Only a rewrite moves rows without one, and has the table start again.
 *
 * <p>Debezium's markers say whether another row follows, so a row is sent once the next has been
 * read. A step therefore ends on a row that it does not send, and the next step starts there.
 */
final class Snapshots {
  private static final long STEP_BYTES = 1 << 20;
  private static final long TABLE_BYTES = 20_000;
  // Nothing while many events wait. The table at which the last step ended comes first.
  private static final String WAITING =
      """
      SELECT nullif(queue, ''), rel::oid::bigint, next_row, end_block, filenode::bigint, opening
      FROM pgwarren.feed_snapshot s LEFT JOIN pgwarren.feed_table USING (route, rel)
      WHERE route = ? AND CASE WHEN s.route IS NOT NULL THEN NOT EXISTS (SELECT FROM pgwarren.event WHERE route = ? OFFSET 10000) END
      ORDER BY opening IS NULL, queue, schema_name, table_name, rel
      """;
  private static final String ADD =
      """
      INSERT INTO pgwarren.feed_snapshot (route, queue, rel) SELECT DISTINCT ?::int, coalesce(?, ''), unnest(?::bigint[]::oid[])
      ON CONFLICT (route, queue, rel) DO UPDATE SET filenode = NULL, opening = NULL
      """;
  private static final String ONE =
      " WHERE route = ? AND queue = coalesce(?, '') AND rel = ?::bigint::oid";

  private record Job(
      @Nullable String queue,
      long rel,
      long place,
      long endBlock,
      long filenode,
      @Nullable String opening) {
    Job at(long next) {
      return new Job(queue, rel, next, endBlock, filenode, opening);
    }
  }

  private record Part(Job job, RowLayout layout, List<TableRows.Row> rows) {}

  @SuppressWarnings("ArrayRecordComponent") // Never compared, and too large to copy.
  private record Held(
      Source source, TableName name, RowLayout layout, Job job, byte[] image, String opening) {}

  private final Session session;
  private final int route;
  private final TableReader tables;
  private final Conversion conversion;

  Snapshots(Session session, int route, TableReader tables, Conversion conversion) {
    this.session = session;
    this.route = route;
    this.tables = tables;
    this.conversion = conversion;
  }

  /** Has these tables sent from their start: to one queue, or with none to every consumer. */
  static void add(Session session, int route, List<Source> sources, @Nullable String queue)
      throws SQLException {
    if (!sources.isEmpty()) {
      session.update(ADD, route, queue, sources.stream().mapToLong(source -> source.rel).toArray());
    }
  }

  /** Returns whether it has done anything. */
  boolean step() throws SQLException {
    List<Job> jobs = session.list(WAITING, Snapshots::job, route, route);
    Optional<Job> first = jobs.stream().filter(job -> !tables.isPutOff(job.rel())).findFirst();
    return first.isPresent()
        && new Step(
                jobs.stream()
                    .filter(job -> Objects.equals(job.queue(), first.get().queue()))
                    .toList())
            .run();
  }

  private static Job job(ResultSet row) throws SQLException {
    return new Job(
        row.getString(1),
        row.getLong(2),
        row.getLong(3),
        row.getLong(4),
        row.getLong(5),
        row.getString(6));
  }

  /** One step through the jobs of one audience. */
  private final class Step {
    private final List<Job> jobs;
    private final Map<TableName, Integer> unfinished = new HashMap<>();
    private final List<Runnable> afterHeld = new ArrayList<>();
    private long room = STEP_BYTES;
    private @Nullable Held held;
    private @Nullable TableName current;
    private boolean sent;
    private boolean worked;
    private boolean skipped;

    Step(List<Job> jobs) {
      this.jobs = jobs;
      for (Job job : jobs) {
        Source source = conversion.sources().get(job.rel());
        if (source != null && source.name != null) {
          unfinished.merge(source.name, 1, Integer::sum);
        }
      }
    }

    boolean run() throws SQLException {
      for (Job job : jobs) {
        if ((room <= 0 && held == null) || !proceed(job)) {
          return true;
        }
      }
      release(skipped ? null : "last");
      return worked;
    }

    // Returns whether the step goes on.
    private boolean proceed(Job job) throws SQLException {
      Source source = conversion.sources().get(job.rel());
      TableName name = source == null ? null : source.name;
      if (source == null || name == null) {
        if (source != null) { // In case it comes back.
          conversion.sources().schedule(source, Source.Task.SNAPSHOT);
        }
        finish(job);
        return true;
      }
      Description now = tables.isPutOff(job.rel()) ? null : conversion.settledAs(source);
      if (now == null) {
        skipped = true;
        return true;
      }
      room -= TABLE_BYTES;
      Job at = job;
      while (now.leaf()) {
        Job from = at;
        Part part = tables.read(source, now, rows -> read(rows, from)).orElse(null);
        if (part == null) {
          skipped = true;
          save(at, null);
          return true;
        }
        at = take(source, name, part);
        Held last = held;
        if (part.rows().isEmpty()) {
          break;
        } else if (room <= 0 && last == null) {
          save(at, job.opening());
          return false;
        } else if (room <= 0 && sent && last != null && last.source() == source) {
          save(last.job(), last.opening());
          return false;
        }
      }
      finish(job);
      if (unfinished.merge(name, -1, Integer::sum) == 0) {
        later(() -> conversion.events().notice(name, null, Stamp.now(null), job.queue()));
      }
      return true;
    }

    private Part read(TableRows rows, Job job) throws SQLException {
      Job from =
          job.filenode() == rows.filenode()
              ? job
              : new Job(job.queue(), job.rel(), 0, rows.blocks(), rows.filenode(), job.opening());
      return new Part(
          from,
          rows.layout(),
          from.endBlock() == 0
              ? List.of()
              : rows.from(from.place(), from.endBlock(), Math.max(room, 1)));
    }

    // Returns where to read on.
    private Job take(Source source, TableName name, Part part) throws SQLException {
      Job next = part.job();
      if (!name.equals(current) && next.queue() != null && !"true".equals(next.opening())) {
        later(
            () ->
                conversion
                    .events()
                    .notice(name, part.layout(), Stamp.now(null), part.job().queue()));
      }
      current = name;
      for (TableRows.Row row : part.rows()) {
        byte[] image = row.image();
        Held before = held;
        boolean sameName = before != null && before.name().equals(name);
        next = next.at(row.place() + 1);
        room -= image == null ? TABLE_BYTES : image.length + TableRows.ROW_BYTES;
        if (image == null) {
          release(sameName ? null : "last_in_data_collection");
          tables.reject(name, "snapshot", row);
          continue;
        }
        String opening =
            before == null
                ? requireNonNullElse(next.opening(), sent ? "true" : "first")
                : sameName ? "true" : "first_in_data_collection";
        release(sameName ? null : "last_in_data_collection");
        held = new Held(source, name, part.layout(), next.at(row.place()), image, opening);
      }
      return next;
    }

    // Sends the held row, with the marker for what it ends, if it ends anything.
    private void release(@Nullable String closing) {
      Held row = held;
      if (row != null) {
        boolean first = row.opening().equals("first") && !"last".equals(closing);
        String marker = closing == null || first ? row.opening() : closing;
        conversion.sources().sending(row.source());
        conversion.announce(row.source(), row.name(), row.layout(), Stamp.now(null));
        conversion
            .events()
            .snapshot(row.name(), row.layout(), row.image(), marker, row.job().queue());
        sent = true;
        worked = true;
      }
      held = null;
      afterHeld.forEach(Runnable::run);
      afterHeld.clear();
    }

    private void later(Runnable message) {
      afterHeld.add(message);
      if (held == null) {
        release(null);
      }
    }

    private void save(Job job, @Nullable String opening) throws SQLException {
      session.update(
          "UPDATE pgwarren.feed_snapshot SET next_row = ?, end_block = ?, filenode = ?::bigint::oid, opening = ?"
              + ONE,
          job.place(),
          job.endBlock(),
          job.filenode(),
          opening,
          route,
          job.queue(),
          job.rel());
    }

    private void finish(Job job) throws SQLException {
      session.update("DELETE FROM pgwarren.feed_snapshot" + ONE, route, job.queue(), job.rel());
      worked = true;
    }
  }
}
