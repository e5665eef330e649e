package dev.pgwarren.applier.postgres.admin;

import dev.pgwarren.applier.plan.Checkpoint;
import dev.pgwarren.applier.plan.ReplicaState;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.postgres.copy.StagingTables;
import dev.pgwarren.applier.postgres.objects.StandbyObjects;
import dev.pgwarren.applier.postgres.schema.PostgresSchema;
import dev.pgwarren.applier.postgres.state.ReadOnly;
import dev.pgwarren.applier.postgres.state.StateStore;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.SchemaObject;
import dev.pgwarren.common.catalog.SequenceDefinition;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.install.Component;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.wire.ObjectDifference;
import dev.pgwarren.common.wire.Position;
import java.sql.SQLException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * A replica's part in a promotion: ending as a replica, or beginning as one after being a primary.
 */
public record Handover(Session session, String stream) {
  // More than the primary is likely to have handed out since its last batch.
  private static final int SEQUENCE_MARGIN = 10_000;

  /**
   * Where a replica stands.
   *
   * @param relations its tables and sequences
   * @param unready the tables that are not as of the position
   */
  public record PromotionState(
      String identity,
      Position position,
      Instant time,
      boolean partial,
      boolean promoted,
      List<TableName> relations,
      List<TableName> unready) {}

  /**
   * How far the replica has the primary's other objects.
   *
   * @param noLogin the roles that can log in on the primary, and not here
   */
  public record Objects(boolean published, List<ObjectDifference> lacks, List<String> noLogin) {}

  /** With the {@code primary}, it also names what that has and does not publish. */
  public Objects objects(@Nullable Session primary) throws SQLException {
    ReplicaState replica = new StateStore(session, stream).load();
    Collection<SchemaObject> all = replica.catalog().objects().values();
    if (all.isEmpty()) {
      return new Objects(false, List.of(), List.of());
    }
    StandbyObjects standby = new StandbyObjects(session, stream);
    List<ObjectDifference> lacks =
        new ArrayList<>(standby.lacks(replica.catalog(), replica.tables()));
    if (primary != null) {
      lacks.addAll(standby.unpublished(replica.catalog(), primary));
    }
    return new Objects(
        true,
        lacks,
        session.texts(
            "SELECT name FROM unnest(?::text[]) name WHERE name NOT IN (SELECT rolname FROM pg_roles WHERE rolcanlogin) ORDER BY 1",
            (Object)
                all.stream()
                    .filter(SchemaObject::login)
                    .map(SchemaObject::name)
                    .toArray(String[]::new)));
  }

  public PromotionState read(String name) throws SQLException {
    List<String> streams = StateStore.streams(session);
    ReplicaState replica = streams.contains(stream) ? new StateStore(session, stream).load() : null;
    if (replica == null || replica.checkpoint().position() == null) {
      throw Failure.usage("this database is not a replica of the stream " + stream)
          .hint(
              streams.isEmpty() || streams.contains(stream)
                  ? "check --replica"
                  : "it has the streams " + streams + "; pass --stream");
    }
    Checkpoint checkpoint = replica.checkpoint();
    if (checkpoint.name() != null && !name.equals(checkpoint.name())) {
      throw Failure.usage(
              "this database is the replica \"" + checkpoint.name() + "\", not \"" + name + "\"")
          .hint("check --name and --replica");
    }
    String tables =
        """
        SELECT n.nspname, c.relname FROM pgwarren.replica_table t JOIN pg_class c ON c.oid = t.relation
          JOIN pg_namespace n ON n.oid = c.relnamespace
        WHERE t.stream = ? AND t.state <> ALL (?)
        """;
    Session.Row<TableName> reader = row -> new TableName(row.getString(1), row.getString(2));
    List<TableName> relations =
        new ArrayList<>(session.list(tables, reader, stream, new String[] {"released"}));
    replica
        .catalog()
        .all(SequenceDefinition.class)
        .forEach(sequence -> relations.add(sequence.name()));
    return new PromotionState(
        checkpoint.identity(),
        replica.position(),
        Instant.ofEpochMilli(checkpoint.time()),
        checkpoint.partial(),
        checkpoint.promoted(),
        relations,
        session.list(tables, reader, stream, new String[] {"released", "ready"}));
  }

  /**
   * Fences the applier for good, inside the caller's transaction. It waits for a commit in flight.
   */
  public void end() throws SQLException {
    session.update(
        "UPDATE pgwarren.position SET promoted = true, applier = NULL WHERE stream = ?", stream);
    PostgresSchema.promote(session, stream);
  }

  /** Does what can wait until the application writes again. */
  public void tidy() throws SQLException {
    new ReadOnly(session).dropUnused();
    new StandbyObjects(session, stream).refresh();
    StagingTables.discardAll(session, stream);
  }

  /** Moves the sequences past the data, and returns how many there are. */
  public long advanceSequences(List<TableName> relations) throws SQLException {
    return session.number(
        """
        WITH ours AS (SELECT to_regclass(unnest(?::text[])) AS id)
        SELECT pgwarren.replica_advance_sequences(ARRAY(
          SELECT id FROM ours UNION
          SELECT objid::regclass FROM pg_depend WHERE classid = 'pg_class'::regclass AND refobjid IN (SELECT id FROM ours)), ?)
        """,
        relations.stream().map(TableName::sql).toArray(String[]::new),
        SEQUENCE_MARGIN);
  }

  /** Makes an old primary a replica that stands at the end of its own history, under any name. */
  public void begin(Position end, Catalog catalog) throws SQLException {
    Component.REPLICA.install(session);
    StateStore store = new StateStore(session, stream);
    if (store
        .checkpoint()
        .filter(checkpoint -> !checkpoint.promoted() && checkpoint.position() != null)
        .isPresent()) {
      return;
    }
    session.transaction(
        () -> {
          store.forget();
          String token = store.claim(null);
          ReplicaState empty = store.load();
          Map<Long, TableState> tables = new TreeMap<>();
          for (TableDefinition table : catalog.all(TableDefinition.class)) {
            tables.put(
                table.id(), TableState.created(table.id(), table.id(), TableState.Built.AS_IT_IS));
          }
          Checkpoint checkpoint = empty.checkpoint().movedTo(end, System.currentTimeMillis(), 0);
          store.save(empty, new ReplicaState(checkpoint, catalog, tables), token);
        });
  }
}
