package dev.pgwarren.publisher.stream;

import dev.pgwarren.common.access.TableAccess;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.wire.Image;
import dev.pgwarren.common.wire.Note;
import dev.pgwarren.publisher.plan.Batch;
import java.io.IOException;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Answers {@link Following} from a snapshot of the primary, and from the log up to that. */
final class FollowSource implements Following.Primary, AutoCloseable {
  private static final int KEYS = 5000;

  private final Pass.Means means;
  private final Shape shape;
  private final Evaluator evaluator;
  private final Batch end;
  private final List<ShapedTable> linked;
  private final Map<Long, TableAccess> locked = new HashMap<>();
  private RuleSessions.@Nullable Snapshot snapshot;
  private @Nullable NetEffects later;
  private long room;

  /**
   * @param end the span's last batch
   */
  FollowSource(
      Pass.Means means, Shape shape, Evaluator evaluator, Batch end, List<ShapedTable> linked) {
    this.means = means;
    this.shape = shape;
    this.evaluator = evaluator;
    this.end = end;
    this.linked = linked;
    room = means.room();
  }

  @Override
  public List<BitSet> audiences(ShapedTable table, List<Row> rows) throws SQLException {
    return evaluator.audiences(table, rows);
  }

  @Override
  public List<Row> rows(ShapedTable table, List<String> columns, List<String> types, Set<Row> keys)
      throws SQLException, IOException, InterruptedException {
    later(table);
    Session session = snapshot().session();
    TableAccess access = locked.get(table.id());
    if (access == null) {
      access = TableLocks.take(session, means.sessions().now(), shape, List.of(table)).access();
      locked.put(table.id(), access);
    }
    List<Row> all = List.copyOf(keys);
    List<Row> rows = new ArrayList<>();
    for (int first = 0; first < all.size() && room >= 0; first += KEYS) {
      access.query(
          RuleSql.unshaped(
              table, columns, types, all.subList(first, Math.min(all.size(), first + KEYS))),
          sql -> {
            Queries.each(
                session,
                sql,
                result -> {
                  Row row = Row.read(result, 1, table.columns().size());
                  room -= row.bytes();
                  return rows.add(row) && room >= 0;
                });
            return true;
          });
    }
    if (room < 0) {
      throw new Following.Untold();
    }
    return rows;
  }

  @Override
  public Map<Row, Integer> later(ShapedTable table)
      throws SQLException, IOException, InterruptedException {
    if (later == null) {
      later = readLater();
    }
    if (!later.tells(table)) {
      throw new Following.Untold();
    }
    return later.tables().getOrDefault(table.id(), Map.of());
  }

  private RuleSessions.Snapshot snapshot() throws SQLException, InterruptedException {
    if (snapshot == null) {
      snapshot = means.snapshots().atLeast(end, shape);
      snapshot.session().execute("SAVEPOINT following");
    }
    return snapshot;
  }

  // On a session of its own, since under capture from WAL a snapshot may not see its own records.
  private NetEffects readLater() throws SQLException, IOException, InterruptedException {
    NetEffects effects = new NetEffects(means.room());
    Map<Long, SourceRows> sources = SourceRows.of(linked);
    Changes.Listener listener =
        new Changes.Listener() {
          @Override
          public void image(long table, long seq, int sign, Image image) {
            SourceRows source = sources.get(table);
            if (source != null && effects.tells(source.table())) {
              effects.add(source.table(), source.read(image), sign);
            }
          }

          @Override
          public void note(Note note) {
            SourceRows source = sources.get(Pass.disturbed(note));
            if (source != null) {
              effects.add(source.table(), null, 0);
            }
          }

          @Override
          public boolean partDone() {
            if (!linked.stream().allMatch(effects::tells)) {
              linked.forEach(table -> effects.add(table, null, 0));
            }
            return linked.stream().anyMatch(effects::tells);
          }
        };
    if (!means.changes().read(end, snapshot().at(), listener)) {
      throw Reason.BROKE_OFF.refusal();
    }
    return effects;
  }

  /** Gives back its locks, so that no migration waits while the rows are sent. */
  @Override
  public void close() throws SQLException {
    if (snapshot != null) {
      snapshot.session().execute("ROLLBACK TO following; RELEASE following");
    }
  }
}
