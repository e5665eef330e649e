package dev.pgwarren.applier.postgres.objects;

import dev.pgwarren.applier.objects.ActualObjects;
import dev.pgwarren.applier.objects.ApplierRole;
import dev.pgwarren.common.catalog.ObjectReader;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.Sql;
import java.sql.SQLException;
import org.jspecify.annotations.Nullable;

/** Reads a replica's objects on one connection, and after the first time only what has changed. */
final class ReplicaObjects {
  private static final String ROLE =
      """
      SELECT rolname, rolsuper, rolsuper OR rolbypassrls, current_setting('session_replication_role') = 'replica'
      FROM pg_roles WHERE rolname = current_user
      """;

  private final Session session;
  private final ObjectReader reader;
  private @Nullable ActualObjects last;
  private String readAt = "";

  ReplicaObjects(Session session) {
    this.session = session;
    reader = new ObjectReader(session);
  }

  Session session() {
    return session;
  }

  ActualObjects read() throws SQLException {
    String now = fingerprint();
    if (last == null || !last.whole() || !now.equals(readAt)) {
      last = new ActualObjects(reader.describeStale(mark -> true));
      readAt = now;
    }
    return last;
  }

  /** Changes with any DDL. */
  String fingerprint() throws SQLException {
    reader.look();
    return reader.fingerprint();
  }

  ApplierRole role() throws SQLException {
    int version = session.version();
    return session.one(
        ROLE,
        row ->
            new ApplierRole(
                row.getString(1),
                "ALTER ROLE " + Sql.name(row.getString(1)) + " BYPASSRLS",
                row.getBoolean(2),
                row.getBoolean(3),
                row.getBoolean(4),
                version));
  }

  /** Inside a transaction. Descriptions name all but the built-in objects in full. */
  void qualified(Session.Work work) throws SQLException {
    String path = session.text("SHOW search_path");
    session.execute("SET LOCAL search_path = pg_catalog; SET LOCAL check_function_bodies = off");
    work.run();
    session.text("SELECT set_config('search_path', ?, true)", path);
  }
}
