package dev.pgwarren.applier.postgres.copy;

import dev.pgwarren.applier.batch.Changes;
import dev.pgwarren.applier.batch.CopyText;
import dev.pgwarren.applier.batch.Layout;
import dev.pgwarren.applier.batch.NetEffect;
import dev.pgwarren.applier.batch.TableEffect;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.postgres.write.RowTransformer;
import dev.pgwarren.applier.postgres.write.TableWriter;
import dev.pgwarren.applier.postgres.write.TargetTable;
import dev.pgwarren.applier.replica.ConflictHandler;
import dev.pgwarren.applier.replica.TableSource;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.ConditionException;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.wire.Message;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.sql.SQLException;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.postgresql.copy.CopyIn;

/** Loads one table of an open snapshot, inside the caller's transaction. */
public record TableLoader(
    Session session, TableSource source, TableMapping mapping, TableState table) {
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

  /** Replaces the table's rows, and returns how many the primary sent. */
  public long replace(ConflictHandler conflicts, boolean careful)
      throws SQLException, IOException, InterruptedException {
    TargetTable target = TargetTable.read(session, table, true);
    // Not TRUNCATE, which would block readers and hide the old rows from them.
    session.execute(
        "SET LOCAL maintenance_work_mem = '256MB'; DELETE FROM ONLY " + table.shape().name().sql());
    return direct(target) && !careful ? copy(target, null) : insert(target, conflicts);
  }

  /** Whether the rows can go in as they come, with no rule to evaluate. */
  boolean direct(TargetTable target) {
    return !mapping.computes() && !target.written().isEmpty();
  }

  /** By COPY. Returns the number of rows. */
  long copy(TargetTable target, Message.@Nullable Ranges ranges)
      throws SQLException, IOException, InterruptedException {
    boolean binary = binary(target);
    source.request(target.writtenNames(), ranges, binary);
    CopyIn copy = target.startCopy(session, binary);
    for (ByteBuffer data = source.next(); data != null; data = source.next()) {
      copy.writeToCopy(data.array(), data.position(), data.remaining());
    }
    if (copy.endCopy() != source.rows()) {
      throw new ConditionException(
          Condition.DATABASE_ERROR, "a trigger on " + target.name() + " dropped rows of the copy");
    }
    return source.rows();
  }

  // It spares both servers the text forms, where the two sides agree on every type.
  private boolean binary(TargetTable target) {
    return target.written().stream()
        .map(target.attributes()::get)
        .allMatch(
            own ->
                PORTABLE.contains(own.type().replaceFirst("\\(.*\\)", ""))
                    && mapping
                        .source()
                        .column(own.name())
                        .filter(c -> c.type().equals(own.type()))
                        .isPresent());
  }

  /** By the stream's own path, which applies rules and can name a rejected row. */
  long insert(TargetTable target, ConflictHandler conflicts)
      throws SQLException, IOException, InterruptedException {
    Layout layout = Layout.ofSource(mapping, true);
    source.request(layout.columns(), null, false);
    try (NetEffect effect = new NetEffect()) {
      TableEffect rows = effect.table(layout);
      CopyText text =
          new CopyText(target.name(), layout, effect.scratch(), row -> rows.add(row, 1));
      for (ByteBuffer data = source.next(); data != null; data = source.next()) {
        text.accept(data);
      }
      TableEffect shaped =
          RowTransformer.shape(session, mapping, table.shape(), rows, target, conflicts);
      new TableWriter(session, target, shaped, conflicts).fill();
      return source.rows();
    } catch (Changes.Impossible e) {
      throw Failure.of(
              Condition.ROW_REJECTED,
              "cannot copy " + mapping.source().name() + ": " + e.getMessage())
          .hint("a rule that sets a key column must give each row a key of its own");
    }
  }
}
