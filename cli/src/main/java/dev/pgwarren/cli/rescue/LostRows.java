package dev.pgwarren.cli.rescue;

import dev.pgwarren.applier.batch.HeapShare;
import dev.pgwarren.applier.batch.Layout;
import dev.pgwarren.applier.batch.NetEffect;
import dev.pgwarren.applier.batch.Row;
import dev.pgwarren.applier.batch.RowBuilder;
import dev.pgwarren.applier.batch.TableEffect;
import dev.pgwarren.publisher.rescue.LostLog;
import dev.pgwarren.publisher.rescue.LostTable;
import java.io.IOException;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Adds up the lost changes as an applier does, on disk once they outgrow memory. The log has no
 * order of commits, so only their sum for each row can be told.
 */
final class LostRows implements LostLog.Sink, AutoCloseable {
  /** Takes changes. */
  interface Sink {
    void accept(LostChange change) throws SQLException, IOException, InterruptedException;
  }

  private final NetEffect sum = new NetEffect(new HeapShare(Runtime.getRuntime().maxMemory()));
  private final RowBuilder builder = new RowBuilder(sum.scratch());
  private final Map<Long, TableEffect> tables = new HashMap<>();

  @Override
  public void accept(LostTable table, @Nullable String[] values, int sign) {
    for (String value : values) {
      builder.add(value);
    }
    tables
        .computeIfAbsent(
            table.id(),
            id ->
                sum.table(
                    new Layout(
                        table.fields().stream().map(LostTable.Field::name).toList(),
                        table.keySize())))
        .add(builder.build(), sign);
  }

  boolean any(LostTable table) {
    TableEffect effect = tables.get(table.id());
    return effect != null && effect.rows().hasNext();
  }

  /** Gives the table's changes of one kind. */
  void each(LostTable table, LostChange.Op op, Sink sink)
      throws SQLException, IOException, InterruptedException {
    TableEffect effect = tables.get(table.id());
    if (effect == null) {
      return;
    }
    List<Row> group = new ArrayList<>();
    for (Iterator<Row> rows = effect.rows(); rows.hasNext(); ) {
      Row row = rows.next();
      if (!group.isEmpty()
          && (table.keySize() == 0
              || !Arrays.equals(
                  sum.scratch().texts(group.get(0), table.keySize()),
                  sum.scratch().texts(row, table.keySize())))) {
        pair(table, group, op, sink);
        group.clear();
      }
      group.add(row);
    }
    pair(table, group, op, sink);
  }

  // Where an applier would copy the table again, every row of the key is shown.
  private void pair(LostTable table, List<Row> group, LostChange.Op op, Sink sink)
      throws SQLException, IOException, InterruptedException {
    if (group.size() == 2 && group.get(0).count() * (long) group.get(1).count() == -1) {
      int old = group.get(0).count() < 0 ? 0 : 1;
      if (op == LostChange.Op.UPDATE) {
        sink.accept(
            new LostChange(
                values(table, group.get(old)), values(table, group.get(1 - old)), 1, false));
      }
      return;
    }
    for (Row row : group) {
      int copies = Math.abs(row.count());
      boolean ambiguous = table.keySize() > 0 && (group.size() > 1 || copies > 1);
      if (row.count() < 0 && op == LostChange.Op.DELETE) {
        sink.accept(new LostChange(values(table, row), null, copies, ambiguous));
      } else if (row.count() > 0 && op == LostChange.Op.INSERT) {
        sink.accept(new LostChange(null, values(table, row), copies, ambiguous));
      }
    }
  }

  private List<@Nullable String> values(LostTable table, Row row) {
    return Arrays.asList(sum.scratch().texts(row, table.fields().size()));
  }

  @Override
  public void close() {
    sum.close();
  }
}
