package dev.pgwarren.applier.postgres.state;

import dev.pgwarren.applier.plan.Checkpoint;
import dev.pgwarren.applier.plan.ReplicaState;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.policy.RuleDigest;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.ConditionException;
import dev.pgwarren.common.install.Component;
import dev.pgwarren.common.install.LockHolder;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.wire.Position;
import java.sql.SQLException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** Reads and writes one stream's state in a replica. Writes join the caller's transaction. */
public record StateStore(Session session, String stream) {
  private static final int LOCK = 1885828980;
  private static final int TABLES_AT_ONCE = 200;

  /** Takes the lock that lets one applier of a stream work. The session holds it until it ends. */
  public boolean tryLock() throws SQLException {
    return session.holds("SELECT pg_try_advisory_lock(?, hashtext(?))", LOCK, stream);
  }

  public Optional<LockHolder> lockHolder() throws SQLException {
    return LockHolder.of(
        session, Component.REPLICA, LOCK, (int) session.number("SELECT hashtext(?)", stream));
  }

  /** The streams that feed this database. */
  public static List<String> streams(Session session) throws SQLException {
    return Component.REPLICA.isInstalled(session)
        ? session.texts("SELECT stream FROM pgwarren.position ORDER BY 1")
        : List.of();
  }

  /**
   * Makes this the only writer, and returns the token that it must show at each commit. A session
   * that is committing just now is waited for, so what is loaded next is complete.
   */
  public String claim(@Nullable String name) throws SQLException {
    String token = newToken(name);
    digestRules();
    return token;
  }

  // No migration does this, as another stream of this database may still have an older applier.
  private void digestRules() throws SQLException {
    for (Map.Entry<Long, String> table :
        session.list(
            "SELECT id, built FROM pgwarren.replica_table WHERE stream = ? AND built ->> 'rule' LIKE '{%'",
            row -> Map.entry(row.getLong(1), row.getString(2)), stream)) {
      session.update(
          "UPDATE pgwarren.replica_table SET built = ?::json WHERE stream = ? AND id = ?",
          RuleDigest.upgrade(table.getValue()),
          stream,
          table.getKey());
    }
  }

  private String newToken(@Nullable String name) throws SQLException {
    return session
        .first(
            """
        INSERT INTO pgwarren.position AS p (stream, name, applier) VALUES (?, ?, gen_random_uuid())
        ON CONFLICT (stream) DO UPDATE SET applier = excluded.applier,
          name = CASE WHEN p.history IS NULL THEN excluded.name ELSE coalesce(p.name, excluded.name) END
        WHERE NOT p.promoted
        RETURNING applier
        """,
            row -> row.getString(1),
            stream,
            name)
        .orElseThrow(StateStore::fenced);
  }

  /** Fails unless the token still holds. */
  public void check(String token) throws SQLException {
    if (!session.holds(
        "SELECT true FROM pgwarren.position WHERE stream = ? AND applier = ?", stream, token)) {
      throw fenced();
    }
  }

  public Optional<Checkpoint> checkpoint() throws SQLException {
    return session.first(
        """
        SELECT json_build_object('name', name,
          'identity', format('%s/%s/%s', identity, d.oid, p.tableoid),
          'position', CASE WHEN history IS NOT NULL
            THEN json_build_object('history', history, 'batch', batch, 'token', token) END,
          'time', coalesce((extract(epoch FROM batch_time) * 1000)::bigint, 0),
          'catalogVersion', catalog_version, 'formerHistory', former_history, 'partial', partial,
          'promoted', promoted, 'rules', rules, 'conflicts', conflicts)
        FROM pgwarren.position p, pg_database d WHERE stream = ? AND d.datname = current_database()
        """,
        row -> Json.read(row.getString(1), Checkpoint.class), stream);
  }

  public ReplicaState load() throws SQLException {
    Map<String, Definition> definitions = new HashMap<>();
    session.list(
        "SELECT key, definition FROM pgwarren.replica_definition WHERE stream = ?",
        row -> definitions.put(row.getString(1), Json.read(row.getString(2), Definition.class)),
        stream);
    Map<Long, TableState> tables = new TreeMap<>();
    session.list(
        "SELECT id, relation::oid, upper(state), as_of, built FROM pgwarren.replica_table WHERE stream = ?",
        row -> {
          String asOf = row.getString(4);
          return tables.put(
              row.getLong(1),
              new TableState(
                  row.getLong(1),
                  row.getLong(2),
                  TableState.Phase.valueOf(row.getString(3)),
                  asOf == null ? null : Json.read(asOf, Position.class),
                  Json.read(RuleDigest.upgrade(row.getString(5)), TableState.Built.class)));
        },
        stream);
    return new ReplicaState(checkpoint().orElseThrow(), Catalog.EMPTY.with(definitions), tables);
  }

  /** Writes what differs. The position comes last, so that its row is locked only for a moment. */
  @SuppressWarnings("ReferenceEquality") // Most commits share both with the one before.
  public void save(ReplicaState before, ReplicaState after, String token) throws SQLException {
    if (before.catalog() != after.catalog()) {
      saveCatalog(before.catalog(), after.catalog());
    }
    if (before.tables() != after.tables()) {
      saveTables(before.tables(), after.tables());
    }
    Checkpoint checkpoint = after.checkpoint();
    Position position = after.position();
    long rows =
        session.update(
            """
            UPDATE pgwarren.position SET history = ?, batch = ?, token = ?, batch_time = to_timestamp(? / 1000.0),
              catalog_version = ?, former_history = ?, partial = ?, rules = ?, conflicts = ?::json
            WHERE stream = ? AND applier = ?
            """,
            position.history(),
            position.batch(),
            position.token(),
            checkpoint.time(),
            checkpoint.catalogVersion(),
            checkpoint.formerHistory(),
            checkpoint.partial(),
            checkpoint.rules().toArray(String[]::new),
            Json.write(checkpoint.conflicts()),
            stream,
            token);
    if (rows == 0) {
      throw fenced();
    }
  }

  /** Fails unless the token still holds, and keeps it so until the transaction ends. */
  public void hold(String token) throws SQLException {
    if (!session.holds(
        "SELECT true FROM pgwarren.position WHERE stream = ? AND applier = ? FOR SHARE",
        stream,
        token)) {
      throw fenced();
    }
  }

  /** Another table has taken this one's place on the replica. */
  public void saveRelation(long table, long relation) throws SQLException {
    session.update(
        "UPDATE pgwarren.replica_table SET relation = ?::oid WHERE stream = ? AND id = ?",
        relation,
        stream,
        table);
  }

  /** Does as {@link #hold} too. */
  public void saveCopied(long table, Position asOf, String token) throws SQLException {
    hold(token);
    session.update(
        "UPDATE pgwarren.replica_table SET state = 'copied', as_of = ?::json WHERE stream = ? AND id = ?",
        Json.write(asOf),
        stream,
        table);
  }

  public void saveSkipped(TableName table, String op, String json, String reason)
      throws SQLException {
    session.update(
        "INSERT INTO pgwarren.skipped_row (stream, table_name, op, row_data, reason) VALUES (?, ?, ?, ?::json, ?)",
        stream,
        table.toString(),
        op,
        json,
        reason);
  }

  /** Notes that the next batch's schema change waits for the user, until the position moves. */
  public void awaitUser() throws SQLException {
    session.update("UPDATE pgwarren.position SET stuck_at = token WHERE stream = ?", stream);
  }

  public boolean awaitsUser() throws SQLException {
    return session.holds("SELECT stuck_at = token FROM pgwarren.position WHERE stream = ?", stream);
  }

  /** The history of the capture in this database, if it has one that this role can read. */
  public Optional<String> ownHistory() throws SQLException {
    return session.holds(
            "SELECT has_table_privilege(to_regclass('pgwarren.installation'), 'SELECT')")
        ? session.first("SELECT history FROM pgwarren.installation", row -> row.getString(1))
        : Optional.empty();
  }

  /** They become a member of each table's {@code built}, which only a publisher reads. */
  public void saveOrigins(Map<Long, List<String>> origins) throws SQLException {
    session.update(
        """
        UPDATE pgwarren.replica_table t SET built = (built::jsonb || jsonb_build_object('origins', coalesce(given -> id::text, '[]')))::json
        FROM (SELECT ?::jsonb) o (given)
        WHERE stream = ? AND coalesce(built::jsonb -> 'origins', '[]') <> coalesce(given -> id::text, '[]')
        """,
        Json.write(origins),
        stream);
  }

  /** Removes the stream's position and all that belongs to it. */
  public void forget() throws SQLException {
    session.update("DELETE FROM pgwarren.position WHERE stream = ?", stream);
    removeOrphans();
  }

  /**
   * Removes the records of streams that have no position. Their foreign keys do not cascade under
   * {@code session_replication_role = replica}.
   */
  public void removeOrphans() throws SQLException {
    for (String table :
        session.texts(
            "SELECT conrelid::regclass FROM pg_constraint WHERE confrelid = 'pgwarren.position'::regclass AND confdeltype = 'c'")) {
      session.update(
          "DELETE FROM "
              + table
              + " WHERE stream NOT IN (SELECT stream FROM pgwarren.position WHERE history IS NOT NULL)");
    }
  }

  private void saveCatalog(Catalog before, Catalog after) throws SQLException {
    Map<String, Definition> changed = new TreeMap<>(after.definitions());
    changed.entrySet().removeIf(entry -> entry.getValue().equals(before.get(entry.getKey())));
    session.update(
        "DELETE FROM pgwarren.replica_definition WHERE stream = ? AND key = ANY (?)",
        stream,
        before.definitions().keySet().stream()
            .filter(k -> after.get(k) == null)
            .toArray(String[]::new));
    session.update(
        """
        INSERT INTO pgwarren.replica_definition SELECT ?, unnest(?::text[]), unnest(?::text[])::json
        ON CONFLICT (stream, key) DO UPDATE SET definition = excluded.definition
        """,
        stream,
        changed.keySet().toArray(String[]::new),
        changed.values().stream().map(Json::write).toArray(String[]::new));
  }

  private void saveTables(Map<Long, TableState> before, Map<Long, TableState> after)
      throws SQLException {
    long[] gone =
        before.keySet().stream().filter(id -> !after.containsKey(id)).mapToLong(id -> id).toArray();
    if (gone.length > 0) {
      session.update(
          "DELETE FROM pgwarren.replica_table WHERE stream = ? AND id = ANY (?)", stream, gone);
    }
    List<TableState> changed =
        after.values().stream().filter(table -> !table.equals(before.get(table.id()))).toList();
    // A few at a time, since each holds its table's whole definition.
    for (int at = 0; at < changed.size(); at += TABLES_AT_ONCE) {
      List<TableState> some = changed.subList(at, Math.min(changed.size(), at + TABLES_AT_ONCE));
      session.update(
          """
          INSERT INTO pgwarren.replica_table SELECT ?, id, relation::oid, lower(phase), as_of::json, built::json
          FROM unnest(?::bigint[], ?::bigint[], ?::text[], ?::text[], ?::text[]) t (id, relation, phase, as_of, built)
          ON CONFLICT (stream, id) DO UPDATE SET relation = excluded.relation, state = excluded.state,
            as_of = excluded.as_of, built = excluded.built
          """,
          stream,
          some.stream().mapToLong(TableState::id).toArray(),
          some.stream().mapToLong(TableState::relation).toArray(),
          some.stream().map(table -> table.phase().name()).toArray(String[]::new),
          some.stream()
              .map(TableState::asOf)
              .map(asOf -> asOf == null ? null : Json.write(asOf))
              .toArray(String[]::new),
          some.stream().map(table -> Json.write(table.built())).toArray(String[]::new));
    }
  }

  // Transient: the applier connects again, and then finds out who has taken over.
  private static SQLException fenced() {
    return new ConditionException(
        Condition.TAKEN_OVER, "another session has taken over this replica");
  }
}
