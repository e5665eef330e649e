package dev.pgwarren.applier.postgres.copy;

import dev.pgwarren.applier.batch.Changes;
import dev.pgwarren.applier.batch.CopyText;
import dev.pgwarren.applier.batch.HeapShare;
import dev.pgwarren.applier.batch.Layout;
import dev.pgwarren.applier.batch.NetEffect;
import dev.pgwarren.applier.batch.TableEffect;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.postgres.write.RowTransformer;
import dev.pgwarren.applier.postgres.write.TableWriter;
import dev.pgwarren.applier.postgres.write.TargetTable;
import dev.pgwarren.applier.replica.BulkLoader;
import dev.pgwarren.applier.replica.ConflictHandler;
import dev.pgwarren.applier.replica.TableSource;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.schema.ActualTable;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.ConditionException;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.wire.Message;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.sql.SQLException;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.postgresql.copy.CopyIn;

/** Loads one table of an open snapshot, inside the caller's transaction. */
public record TableLoader(
    Session session, TableSource source, TableMapping mapping, TableState table, HeapShare heap) {
  // Types whose binary form is the same in every supported version.
  private static final Set<String> PORTABLE =
      Set.of(
          "boolean",
          "smallint",
          "integer",
          "bigint",
          "numeric",
          "real",
          "double precision",
          "text",
          "character",
          "character varying",
          "bytea",
          "uuid",
          "date",
          "timestamp with time zone",
          "timestamp without time zone",
          "json",
          "jsonb");

  /** For the indexes that follow a load. */
  public static final String INDEX_MEMORY = "SET LOCAL maintenance_work_mem = '256MB'";

  /** Gives the values of these columns, in COPY's text format. */
  interface Text {
    void read(List<String> columns, Consumer<ByteBuffer> sink)
        throws SQLException, IOException, InterruptedException;
  }

  /** What {@link #replace} will ask its source for. */
  public static BulkLoader.Format format(
      TableMapping mapping, TargetTable target, boolean careful) {
    return direct(mapping, target) && !careful
        ? new BulkLoader.Format(target.writtenNames(), binary(mapping, target))
        : new BulkLoader.Format(Layout.ofSource(mapping, true).columns(), false);
  }

  /** Replaces the table's rows, and returns how many the primary sent. */
  public long replace(TargetTable target, ConflictHandler conflicts, boolean careful)
      throws SQLException, IOException, InterruptedException {
    // Not TRUNCATE, which would block readers and hide the old rows from them.
    session.execute(INDEX_MEMORY + "; DELETE FROM ONLY " + table.shape().name().sql());
    return direct(mapping, target) && !careful ? copy(target, null) : insert(target, conflicts);
  }

  /** Whether the rows can go in as they come, with no rule to evaluate. */
  static boolean direct(TableMapping mapping, TargetTable target) {
    return !mapping.computes() && !target.written().isEmpty();
  }

  /** By COPY. Returns the number of rows. */
  long copy(TargetTable target, Message.@Nullable Ranges ranges)
      throws SQLException, IOException, InterruptedException {
    boolean binary = binary(mapping, target);
    source.request(target.writtenNames(), ranges, binary);
    return pour(source, target.startCopy(session, binary), target.name());
  }

  /** Passes on all that was requested, and returns the number of rows. */
  static long pour(TableSource source, CopyIn copy, TableName into)
      throws SQLException, IOException, InterruptedException {
    for (ByteBuffer data = source.next(); data != null; data = source.next()) {
      copy.writeToCopy(data.array(), data.position(), data.remaining());
    }
    requireAll(into, copy.endCopy(), source.rows());
    return source.rows();
  }

  static void requireAll(TableName table, long written, long sent) throws SQLException {
    if (written != sent) {
      throw new ConditionException(
          Condition.DATABASE_ERROR, "a trigger on " + table + " dropped rows of the copy");
    }
  }

  // It spares both servers the text forms, where the two sides agree on every type.
  private static boolean binary(TableMapping mapping, TargetTable target) {
    return target.written().stream()
        .map(target.attributes()::get)
        .allMatch(own -> portable(own.type()) && sameType(mapping, own));
  }

  static boolean portable(String type) {
    return PORTABLE.contains(type.replaceFirst("\\(.*\\)", ""));
  }

  static boolean sameType(TableMapping mapping, ActualTable.Attribute own) {
    return mapping.source().column(own.name()).filter(c -> c.type().equals(own.type())).isPresent();
  }

  /** By the stream's own path, which applies rules and can name a rejected row. */
  long insert(TargetTable target, ConflictHandler conflicts)
      throws SQLException, IOException, InterruptedException {
    insert(
        session,
        mapping,
        table,
        target,
        conflicts,
        heap,
        (columns, sink) -> {
          source.request(columns, null, false);
          for (ByteBuffer data = source.next(); data != null; data = source.next()) {
            sink.accept(data);
          }
        });
    return source.rows();
  }

  static void insert(
      Session session,
      TableMapping mapping,
      TableState table,
      TargetTable target,
      ConflictHandler conflicts,
      HeapShare heap,
      Text text)
      throws SQLException, IOException, InterruptedException {
    Layout layout = Layout.ofSource(mapping, true);
    heap.loads().acquire();
    try (NetEffect effect = new NetEffect(heap)) {
      TableEffect rows = effect.table(layout);
      text.read(
          layout.columns(),
          new CopyText(target.name(), layout, effect.scratch(), row -> rows.add(row, 1))::accept);
      TableEffect shaped =
          RowTransformer.shape(session, mapping, table.shape(), rows, target, conflicts);
      new TableWriter(session, target, shaped, conflicts).fill();
    } catch (Changes.Impossible e) {
      throw Failure.of(
              Condition.ROW_REJECTED,
              "cannot copy " + mapping.source().name() + ": " + e.getMessage())
          .hint("a rule that sets a key column must give each row a key of its own");
    } finally {
      heap.loads().release();
    }
  }
}
