package dev.pgwarren.applier.copy;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.plan.JobStatus;
import dev.pgwarren.applier.plan.Stages;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.replica.ComparisonScope;
import dev.pgwarren.applier.replica.ConflictHandler;
import dev.pgwarren.applier.replica.CopyTarget;
import dev.pgwarren.applier.replica.TableSource;
import dev.pgwarren.applier.replica.TargetException;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.transport.Transfer;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.wire.Order;
import dev.pgwarren.common.wire.Outcome;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * Compares tables with the primary at one batch. The publisher opens a snapshot as batch N; the
 * apply worker applies up to exactly N and calls {@link #begin}, which takes the replica's
 * snapshot.
 */
final class VerifyJob extends Job {
  // A comparison that finds a difference makes two temporary tables.
  private static final int COMPARISON_LOCKS = 12;

  final long began = System.currentTimeMillis();

  private final Order order;
  private final List<ComparisonScope> scopes;
  private final UnaryOperator<TableDefinition> onPrimary;
  private final Snapshot snapshot;
  private final TableSource.Hash hash;
  private @Nullable CopyTarget target;
  private volatile @Nullable Outcome outcome;

  /**
   * @param older the hash to use with a publisher that does not offer SHA-256
   * @param onPrimary gives a table as the snapshot's primary knows it
   */
  VerifyJob(
      Context context,
      List<TableState> tables,
      Order order,
      TableSource.Hash older,
      Function<TableState, Set<String>> volatileColumns,
      UnaryOperator<TableDefinition> onPrimary)
      throws IOException, InterruptedException {
    super(context, tables);
    this.order = order;
    this.onPrimary = onPrimary;
    scopes =
        tables.stream()
            .map(table -> new ComparisonScope(null, volatileColumns.apply(table), Set.of(), true))
            .toList();
    snapshot = openSnapshot(Duration.ofSeconds(6), null);
    hash = snapshot.offersSha256() ? TableSource.Hash.SHA256 : older;
  }

  /** How many of these tables, from the first, one job can lock. */
  static int fitting(List<TableState> tables, int capacity) {
    int count = 0;
    for (int room = capacity; room > 0 && count < tables.size(); count++) {
      room -= Stages.locks(tables.get(count).shape()) + COMPARISON_LOCKS;
    }
    return count;
  }

  TableSource.Hash hash() {
    return hash;
  }

  Order order() {
    return order;
  }

  JobStatus status() {
    JobStatus.Kind working = repairs() ? JobStatus.Kind.REPAIRING : JobStatus.Kind.COMPARING;
    return new JobStatus(target == null ? JobStatus.Kind.AWAITING_BATCH : working, snapshot.at());
  }

  /** Null if it broke off, and is to be tried again. */
  @Nullable Outcome outcome() {
    return outcome;
  }

  void begin() {
    target = connect("verify");
    target.beginSnapshot(tables);
    start("verify", this::step);
  }

  private boolean step() throws IOException, InterruptedException {
    try (snapshot;
        CopyTarget replica = requireNonNull(target)) {
      outcome = compare(replica);
    } catch (Transfer.Interrupted e) {
      outcome = null;
    } catch (Failure e) {
      outcome = Outcome.failed(e.text());
    } catch (TargetException e) {
      outcome =
          e.kind() == TargetException.Kind.TRANSIENT
              ? null
              : Outcome.failed(String.valueOf(e.getMessage()));
    }
    return false;
  }

  private Outcome compare(CopyTarget replica) throws IOException, InterruptedException {
    List<Outcome.Comparison> results = new ArrayList<>();
    ConflictHandler conflicts =
        new ConflictHandler(replica::setAside, context.conflicts(), "compare rows");
    for (TableState table : tables) {
      TableMapping mapping = context.mapping(table);
      TableSource source =
          snapshot.compared(onPrimary.apply(mapping.source()), hash, scopes.get(results.size()));
      results.add(replica.compare(mapping, table, source, conflicts, repairs()));
      if (repairs()) {
        replica.saveCopied(table.id(), snapshot.at(), context.token());
      }
    }
    replica.commit();
    return Outcome.ofTables(snapshot.at().batch(), results);
  }

  private boolean repairs() {
    return order.kind() == Order.Kind.REPAIR;
  }
}
