package dev.pgwarren.applier.postgres;

import static dev.pgwarren.applier.postgres.PostgresErrors.call;
import static dev.pgwarren.applier.postgres.PostgresErrors.classify;
import static dev.pgwarren.applier.postgres.PostgresErrors.run;
import static dev.pgwarren.applier.postgres.PostgresErrors.transfer;

import dev.pgwarren.applier.batch.HeapShare;
import dev.pgwarren.applier.batch.PendingBatch;
import dev.pgwarren.applier.plan.ReplicaState;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.policy.SchemaPolicy;
import dev.pgwarren.applier.postgres.copy.TableComparison;
import dev.pgwarren.applier.postgres.copy.TableLoader;
import dev.pgwarren.applier.postgres.objects.ObjectFollower;
import dev.pgwarren.applier.postgres.objects.ViewRefresher;
import dev.pgwarren.applier.postgres.schema.PostgresSchema;
import dev.pgwarren.applier.postgres.session.PlannerSettings;
import dev.pgwarren.applier.postgres.session.ReplicationRole;
import dev.pgwarren.applier.postgres.state.ReadOnly;
import dev.pgwarren.applier.postgres.state.StateStore;
import dev.pgwarren.applier.postgres.write.BatchWriter;
import dev.pgwarren.applier.replica.BulkLoader;
import dev.pgwarren.applier.replica.ConflictHandler;
import dev.pgwarren.applier.replica.CopyTarget;
import dev.pgwarren.applier.replica.ObjectMaintainer;
import dev.pgwarren.applier.replica.ReplicaTarget;
import dev.pgwarren.applier.replica.SequenceStore;
import dev.pgwarren.applier.replica.TableSource;
import dev.pgwarren.applier.replica.VerifyStore;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.schema.Step;
import dev.pgwarren.common.catalog.ObjectScope;
import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.install.LockHolder;
import dev.pgwarren.common.wire.Outcome;
import dev.pgwarren.common.wire.Position;
import java.io.IOException;
import java.sql.SQLException;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/** A PostgreSQL replica. It leaves the SQL to the packages below. */
public final class PostgresTarget implements ReplicaTarget {
  // Half of the shared lock table, which the replica's readers need too.
  private static final String CAPACITY =
      """
      SELECT current_setting('max_locks_per_transaction')::bigint
        * (current_setting('max_connections')::int + current_setting('max_prepared_transactions')::int) / 2
      """;

  /** What is replicated into which database, and what the applier may do to its tables. */
  public record Settings(
      Database database,
      String stream,
      String name,
      SchemaPolicy schema,
      boolean replace,
      boolean readOnly,
      ObjectScope objects,
      boolean adopt,
      HeapShare heap) {}

  private final Settings settings;
  private final Session session;
  private final StateStore store;
  private final PostgresSequences sequences;
  private final BatchWriter writer;
  private final PostgresLoader loader;
  private final int capacity;
  private final ObjectFollower objects;
  private final ViewRefresher views;
  private boolean quiet;
  private boolean claimed;

  private @Nullable LockHolder stranger;

  private PostgresTarget(Settings settings, Session session) throws SQLException {
    this.settings = settings;
    this.session = session;
    store = new StateStore(session, settings.stream());
    sequences = new PostgresSequences(session, settings.stream());
    writer = new BatchWriter(session);
    loader = new PostgresLoader(store, settings.schema(), settings.heap());
    capacity = (int) Math.min(session.number(CAPACITY), Integer.MAX_VALUE);
    objects =
        new ObjectFollower(
            session, settings.stream(), settings.schema(), settings.objects(), capacity);
    views = new ViewRefresher(settings.database(), session, settings.stream());
  }

  public static PostgresTarget open(Settings settings, String purpose) {
    Session session = call(() -> settings.database().open(purpose));
    try {
      return new PostgresTarget(settings, session);
    } catch (SQLException e) {
      session.abort();
      throw classify(e);
    }
  }

  @Override
  public boolean tryLock() {
    if (call(store::tryLock)) {
      return true;
    }
    LockHolder holder = call(store::lockHolder).filter(found -> !found.ours()).orElse(null);
    if (holder != null && !holder.equals(stranger)) {
      LoggerFactory.getLogger(PostgresTarget.class).warn(holder.blocks("applier"));
    }
    stranger = holder;
    return false;
  }

  @Override
  public boolean install() {
    return call(() -> ReplicaSetup.run(store, settings.name()));
  }

  @Override
  public CopyTarget openAnother(String purpose) {
    PostgresTarget other = open(settings, purpose);
    try {
      ReplicationRole.prepare(other.session);
      return other;
    } catch (SQLException e) {
      other.abort();
      throw classify(e);
    }
  }

  @Override
  public void abort() {
    views.stop();
    session.abort();
  }

  @Override
  public void close() {
    views.stop();
    session.close();
  }

  @Override
  public int capacity() {
    return capacity;
  }

  @Override
  public void begin() {
    run(session::begin);
  }

  @Override
  public void commit() {
    run(session::commit);
  }

  @Override
  public void rollback() {
    writer.forgetTables();
    objects.forget();
    run(session::rollback);
  }

  @Override
  public String claim() {
    writer.forgetTables();
    return call(
        () -> {
          // Each time, as the role may have been granted what it lacked.
          quiet = ReplicationRole.prepare(session);
          PlannerSettings.forbidByDefault(session);
          String token = store.claim(settings.name());
          if (!claimed) {
            new ReadOnly(session).set(settings.stream(), settings.readOnly());
            claimed = true;
          }
          return token;
        });
  }

  @Override
  public void checkClaim(String token) {
    run(() -> store.check(token));
  }

  @Override
  public ReplicaState load() {
    return call(store::load);
  }

  @Override
  public void save(ReplicaState before, ReplicaState after, String token) {
    run(() -> store.save(before, after, token));
  }

  @Override
  public void saveCopied(long table, Position asOf, String token) {
    run(() -> store.saveCopied(table, asOf, token));
  }

  @Override
  public Step.Result migrate(Step step) {
    writer.forgetTables();
    try {
      Step.Result result = call(() -> schema().migrate(step));
      run(() -> PlannerSettings.forbid(session));
      return result;
    } catch (Failure e) {
      if (!step.changes().isEmpty()
          && (e.condition() == Condition.SCHEMA_CHANGE_NEEDED
              || e.condition() == Condition.SCHEMA_CHANGE_FAILED)) {
        rollback();
        run(store::awaitUser);
      }
      throw e;
    }
  }

  @Override
  public boolean awaitsUser() {
    return call(store::awaitsUser);
  }

  @Override
  public Map<Long, TableState> settle(Selection selection, Map<Long, TableState> tables) {
    writer.forgetTables();
    Map<Long, TableState> settled = call(() -> schema().settle(selection, tables));
    run(() -> sequences.prune(selection.catalog()));
    return settled;
  }

  @Override
  public Optional<ObjectMaintainer> objects() {
    return Optional.of(new PostgresObjects(objects, views, this::schema));
  }

  @Override
  public Optional<SequenceStore> sequences() {
    return Optional.of(sequences);
  }

  @Override
  public void truncate(List<TableState> tables) {
    run(() -> writer.truncate(tables));
  }

  @Override
  public void write(
      TableMapping mapping,
      TableState table,
      PendingBatch.Rows rows,
      @Nullable ConflictHandler conflicts) {
    run(() -> writer.write(mapping, table, rows, conflicts));
  }

  @Override
  public void setAside(ConflictHandler.Subject row, String reason) {
    run(() -> store.saveSkipped(row.table(), row.op(), row.json().get(), reason));
  }

  @Override
  public long copy(
      Selection selection,
      TableState table,
      TableSource source,
      ConflictHandler conflicts,
      boolean careful)
      throws IOException, InterruptedException {
    return loader.copy(selection, table, source, conflicts, careful);
  }

  @Override
  public Optional<BulkLoader> loader() {
    return Optional.of(loader);
  }

  @Override
  public Optional<VerifyStore> verifyStore() {
    return Optional.of(new PostgresVerifyStore(session, settings.stream()));
  }

  @Override
  public void beginSnapshot(List<TableState> tables) {
    run(() -> TableComparison.beginSnapshot(session, tables));
  }

  @Override
  public Outcome.Comparison compare(
      TableMapping mapping,
      TableState table,
      TableSource source,
      ConflictHandler conflicts,
      boolean repair)
      throws IOException, InterruptedException {
    return transfer(
        () ->
            new TableComparison(new TableLoader(session, source, mapping, table, settings.heap()))
                .run(settings.stream(), repair, conflicts));
  }

  @Override
  public List<ExistingTable> existing(Selection selection, Map<Long, TableState> tables) {
    return call(() -> new ExistingTables(session).find(settings.stream(), selection, tables));
  }

  @Override
  public boolean othersWrite(List<ExistingTable> tables) throws InterruptedException {
    try {
      return new ExistingTables(session).othersWrite(tables);
    } catch (SQLException e) {
      throw classify(e);
    }
  }

  @Override
  public Optional<String> ownHistory() {
    return call(store::ownHistory);
  }

  @Override
  public void saveOrigins(Map<Long, List<String>> origins) {
    run(() -> store.saveOrigins(origins));
  }

  private PostgresSchema schema() {
    return new PostgresSchema(
        store, settings.schema(), settings.replace(), settings.adopt(), quiet, objects);
  }
}
