package dev.pgwarren.applier.copy;

import dev.pgwarren.applier.batch.Changes;
import dev.pgwarren.applier.batch.Layout;
import dev.pgwarren.applier.batch.NetEffect;
import dev.pgwarren.applier.batch.TableEffect;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.postgres.write.ConflictHandler;
import dev.pgwarren.applier.postgres.write.RowTransformer;
import dev.pgwarren.applier.postgres.write.TableWriter;
import dev.pgwarren.applier.postgres.write.TargetTable;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.transport.Transfer;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.ConditionException;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.process.FaultPoint;
import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.Message;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.sql.SQLException;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.postgresql.copy.CopyIn;

/** Loads one table of an open snapshot, inside the caller's transaction. */
record TableLoader(
    Session session,
    Transfer snapshot,
    TableMapping choice,
    TableState table,
    Consumer<Message.RowsPart> progress) {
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

  /** Takes the data of a table as it arrives. */
  interface Slices {
    void accept(ByteBuffer data) throws SQLException;
  }

  /** Whether the rows can go in as they come, with no rule to evaluate. */
  boolean direct(TargetTable target) {
    return !choice.computes() && !target.written().isEmpty();
  }

  /** By COPY. Returns the number of rows. */
  long copy(TargetTable target, Message.@Nullable Ranges ranges)
      throws SQLException, IOException, InterruptedException {
    boolean binary = binary(target);
    snapshot.read(table.id(), target.writtenNames(), ranges, binary);
    CopyIn copy = target.startCopy(session, binary);
    long sent = receive(data -> copy.writeToCopy(data.array(), data.position(), data.remaining()));
    if (copy.endCopy() != sent) {
      throw new ConditionException(
          Condition.DATABASE_ERROR, "a trigger on " + target.name() + " dropped rows of the copy");
    }
    return sent;
  }

  // It spares both servers the text forms, where the two sides agree on every type.
  private boolean binary(TargetTable target) {
    return target.written().stream()
        .map(target.attributes()::get)
        .allMatch(
            own ->
                PORTABLE.contains(own.type().replaceFirst("\\(.*\\)", ""))
                    && choice
                        .source()
                        .column(own.name())
                        .filter(c -> c.type().equals(own.type()))
                        .isPresent());
  }

  /** By the stream's own path, which applies rules and can name a rejected row. */
  long insert(TargetTable target, ConflictHandler incidents)
      throws SQLException, IOException, InterruptedException {
    Layout layout = RowTransformer.sourceLayout(choice, true);
    snapshot.read(table.id(), layout.columns(), null, false);
    try (NetEffect effect = new NetEffect()) {
      TableEffect rows = effect.table(layout);
      CopyText text =
          new CopyText(target.name(), layout, effect.scratch(), row -> rows.add(row, 1));
      long sent = receive(text::accept);
      TableEffect shaped =
          RowTransformer.shape(session, choice, table.shape(), rows, target, incidents);
      new TableWriter(session, target, shaped, incidents).fill();
      return sent;
    } catch (Changes.Impossible e) {
      throw Failure.of(
              Condition.ROW_REJECTED,
              "cannot copy " + choice.source().name() + ": " + e.getMessage())
          .hint("a rule that sets a key column must give each row a key of its own");
    }
  }

  /** Returns the number of rows that the publisher sent. */
  long receive(Slices slices) throws SQLException, IOException, InterruptedException {
    for (int number = 0; ; number++) {
      Envelope envelope = snapshot.next(Message.RowsPart.class);
      Message.RowsPart part = (Message.RowsPart) envelope.message();
      if (part.part() != number) {
        throw new Transfer.Interrupted("a part of " + choice.source().name() + " is missing");
      }
      slices.accept(envelope.payload());
      progress.accept(part);
      if (part.last()) {
        return part.rows();
      }
      FaultPoint.reach("applier.mid-copy");
    }
  }
}
