package dev.pgwarren.applier.other.jdbc;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.batch.Changes;
import dev.pgwarren.applier.batch.CopyText;
import dev.pgwarren.applier.batch.HeapShare;
import dev.pgwarren.applier.batch.Layout;
import dev.pgwarren.applier.batch.NetEffect;
import dev.pgwarren.applier.batch.Row;
import dev.pgwarren.applier.batch.RowBuilder;
import dev.pgwarren.applier.batch.Scratch;
import dev.pgwarren.applier.batch.TableEffect;
import dev.pgwarren.applier.other.flat.FlatTable;
import dev.pgwarren.applier.other.flat.UnrepresentableValueException;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.replica.ComparisonScope;
import dev.pgwarren.applier.replica.ConflictHandler;
import dev.pgwarren.applier.replica.TableSource;
import dev.pgwarren.applier.replica.TargetException;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.wire.Outcome;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import java.util.function.BiConsumer;
import java.util.function.ObjIntConsumer;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/** The replica's rows of one table of the primary's, inside the caller's transaction. */
final class TableRows implements AutoCloseable {
  /**
   * Gives a row's canonical texts, of which only so many are needed. Throws {@link
   * UnrepresentableValueException}.
   */
  private interface Form {
    @Nullable String[] of(Row row, int count) throws SQLException;
  }

  private interface Sink {
    void accept(Row row) throws SQLException;
  }

  private final Link link;
  private final FlatTable table;
  private final long relation;
  private final TableName name;
  private final Layout source;
  private final RowShaper shaper;
  private final HeapShare heap;
  private final RowStatements statements;
  private final @Nullable ConflictHandler conflicts;

  /** With no {@code conflicts}, any surprise is a {@code ROW} error. */
  TableRows(
      Link link,
      FlatTable table,
      TableState state,
      Layout source,
      RowShaper shaper,
      HeapShare heap,
      @Nullable ConflictHandler conflicts) {
    this.link = link;
    this.table = table;
    this.source = source;
    this.shaper = shaper;
    this.heap = heap;
    this.conflicts = conflicts;
    relation = state.relation();
    name = state.shape().name();
    statements = new RowStatements(link, table, relation, shaper, conflicts);
  }

  /** The condition for its rows. Those that are in no partition count as the first one's. */
  static String condition(FlatTable table, long relation) {
    String tag = FlatTable.PARTITION.name();
    if (table.partitions().isEmpty()) {
      return "1 = 1";
    }
    return tag
        + " = "
        + relation
        + (relation == Collections.min(table.partitions().keySet())
            ? " OR " + tag + " IS NULL"
            : "");
  }

  void write(TableEffect effect) throws SQLException {
    Scratch scratch = effect.scratch();
    if (!shaper.computes()) {
      apply(effect, (row, count) -> requireNonNull(shaper.shape(row, scratch, count)));
      return;
    }
    TableEffect shaped = effect.sibling(shaper.layout);
    RowBuilder builder = new RowBuilder(scratch);
    Changes changes = effect.changes();
    for (Changes.Change change = changes.next(); change != null; change = changes.next()) {
      // The new row is first, so that the old one stays if it is rejected.
      for (Row row : Stream.of(change.after(), change.before()).filter(Objects::nonNull).toList()) {
        try {
          add(shaped, builder, shaper.shape(row, scratch, shaper.fields.size()), row.count());
        } catch (UnrepresentableValueException e) {
          // An old row that does not fit was never here.
          if (row.count() > 0) {
            reject(subject(source, scratch, change.before() == null ? "insert" : "update", row), e);
          }
          break;
        }
      }
    }
    applyShaped(shaped);
  }

  /** Replaces the rows, as they arrive. */
  void load(TableSource from, CopyTransaction transaction)
      throws SQLException, IOException, InterruptedException {
    String untagged =
        table.partitions().isEmpty() ? "" : " OR " + FlatTable.PARTITION.name() + " IS NULL";
    transaction.empty(table, condition(table, relation) + untagged);
    try (Scratch scratch = new Scratch(heap)) {
      receive(
          from,
          scratch,
          row -> {
            Supplier<ConflictHandler.Subject> subject = subject(source, scratch, "insert", row);
            try {
              @Nullable String[] values = shaper.shape(row, scratch, shaper.fields.size());
              if (values != null) {
                if (transaction.lacksRoomFor(shaper.fields, values)) {
                  statements.flush();
                  transaction.commitPart();
                }
                statements.insert(values, subject);
              }
            } catch (UnrepresentableValueException e) {
              reject(subject, e);
            }
          });
      statements.flush();
    }
  }

  /** The whole table travels, as the replica cannot work out the primary's checksums. */
  Outcome.Comparison compare(
      TableSource from, boolean repair, BiConsumer<ConflictHandler.Subject, String> keep)
      throws SQLException, IOException, InterruptedException {
    try (NetEffect effect = new NetEffect(heap)) {
      Scratch scratch = effect.scratch();
      TableEffect difference = effect.table(shaper.layout);
      RowBuilder builder = new RowBuilder(scratch);
      Tally tally = new Tally();
      ComparedRows counted = new ComparedRows(link, shaper, from.scope());
      // A repair needs the values that the comparison leaves out.
      TableEffect written = repair && counted.masks() ? effect.table(shaper.layout) : difference;
      ObjIntConsumer<@Nullable String @Nullable []> take =
          (values, count) -> {
            add(difference, builder, counted.masked(counted.unlessSkipped(values)), count);
            if (repair && counted.masks()) {
              add(written, builder, counted.unlessSkipped(values), count);
            }
          };
      receive(
          from,
          scratch,
          row -> {
            try {
              @Nullable String[] values = shaper.shape(row, scratch, shaper.fields.size());
              take.accept(values, 1);
              tally.expected(values != null);
            } catch (UnrepresentableValueException e) {
              if (counted.excusesUnfit()) {
                return;
              }
              Supplier<ConflictHandler.Subject> subject = subject(source, scratch, "insert", row);
              if (repair) {
                reject(subject, e);
              }
              tally.expected(true);
              tally.differs(false, true, 1, subject);
            }
          });
      statements.read(
          "(" + condition(table, relation) + ") AND " + counted.inRange(),
          values -> take.accept(values, -1));
      Changes changes = difference.changes();
      for (Changes.Change change = changes.next(); change != null; change = changes.next()) {
        Row row = requireNonNull(change.after() == null ? change.before() : change.after());
        tally.differs(
            change.before() != null,
            change.after() != null,
            Math.abs(row.count()),
            subject(shaper.layout, scratch, "", row));
        Row lost = change.before();
        if (repair && lost != null && from.scope().keepsReplaced()) {
          for (int copy = 0; copy < -lost.count(); copy++) {
            keep.accept(
                subject(shaper.layout, scratch, ComparisonScope.REPAIR, lost).get(),
                change.after() == null ? ComparisonScope.DELETED : ComparisonScope.OVERWRITTEN);
          }
        }
      }
      if (repair) {
        if (table.tagged()) {
          link.execute(
              "UPDATE %1$s SET %2$s = %3$d WHERE %2$s IS NULL AND (%4$s)"
                  .formatted(
                      link.dialect().quote(table.name()),
                      FlatTable.PARTITION.name(),
                      relation,
                      condition(table, relation)));
        }
      }
      Outcome.Comparison result = tally.result(name, from.rows(), repair);
      if (result.repaired()) {
        applyShaped(written);
      }
      return result;
    } catch (Changes.Impossible e) {
      throw Failure.of(Condition.ROW_REJECTED, "cannot compare " + name + ": " + e.getMessage())
          .hint("a rule that sets a key column must give each row a key of its own");
    }
  }

  private void receive(TableSource from, Scratch scratch, Sink sink)
      throws SQLException, IOException, InterruptedException {
    List<Row> rows = new ArrayList<>();
    CopyText text = new CopyText(name, source, scratch, rows::add);
    from.request(source.columns(), null, false);
    for (ByteBuffer data = from.next(); data != null; data = from.next()) {
      text.accept(data);
      for (Row row : rows) {
        sink.accept(row);
      }
      rows.clear();
    }
  }

  private static boolean add(
      TableEffect to, RowBuilder builder, @Nullable String @Nullable [] values, int count) {
    if (values != null) {
      for (String value : values) {
        builder.add(value);
      }
      to.add(builder.build(), count);
    }
    return values != null;
  }

  private void applyShaped(TableEffect effect) throws SQLException {
    apply(effect, (row, count) -> effect.scratch().texts(row, shaper.fields.size()));
  }

  // Deletes come first, as two keys of the primary's may be one here, like 1.0 and 1.00.
  private void apply(TableEffect effect, Form form) throws SQLException {
    Layout layout = effect.layout();
    int all = shaper.fields.size();
    Changes changes = effect.changes();
    for (Changes.Change change = effect.removes() ? changes.next() : null;
        change != null;
        change = changes.next()) {
      Row row = change.before();
      if (row != null && change.after() == null) {
        try {
          @Nullable String[] values = form.of(row, layout.keySize() > 0 ? layout.keySize() : all);
          for (int copy = 0; copy < -row.count(); copy++) {
            statements.delete(values, subject(layout, effect.scratch(), "delete", row));
          }
        } catch (UnrepresentableValueException e) {
          LoggerFactory.getLogger(TableRows.class).debug("a row that was deleted was never here");
        }
      }
    }
    statements.flush();
    changes = effect.changes();
    for (Changes.Change change = changes.next(); change != null; change = changes.next()) {
      Row row = change.after();
      if (row != null) {
        put(row, change.before() != null, effect, form);
      }
    }
    statements.flush();
  }

  private void put(Row row, boolean exists, TableEffect effect, Form form) throws SQLException {
    Supplier<ConflictHandler.Subject> subject =
        subject(effect.layout(), effect.scratch(), exists ? "update" : "insert", row);
    try {
      @Nullable String[] values = form.of(row, shaper.fields.size());
      for (int copy = 0; copy < row.count(); copy++) {
        if (exists) {
          statements.update(values, subject);
        } else {
          statements.insert(values, subject);
        }
      }
    } catch (UnrepresentableValueException e) {
      reject(subject, e);
    }
  }

  private void reject(Supplier<ConflictHandler.Subject> row, UnrepresentableValueException reason) {
    if (conflicts == null) {
      throw new TargetException(
          TargetException.Kind.ROW, String.valueOf(reason.getMessage()), null);
    }
    conflicts.rejected(row.get(), String.valueOf(reason.getMessage()));
  }

  private Supplier<ConflictHandler.Subject> subject(
      Layout layout, Scratch scratch, String op, Row row) {
    return () -> ConflictHandler.subject(name, layout, scratch, op, row);
  }

  @Override
  public void close() throws SQLException {
    statements.close();
    shaper.close();
  }
}
