package dev.pgwarren.applier.postgres.schema;

import dev.pgwarren.applier.schema.ActualTable;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.table.TableName;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Reads the replica's system catalogs. */
public final class CatalogQueries {
  private CatalogQueries() {}

  public static Optional<ActualTable> table(Session session, long relation) throws SQLException {
    return session.first(
        "SELECT pgwarren.replica_table_shape(?::oid)", CatalogQueries::parse, relation);
  }

  public static Optional<ActualTable> table(Session session, TableName name) throws SQLException {
    return session.first(
        "SELECT pgwarren.replica_table_shape(to_regclass(?))", CatalogQueries::parse, name.sql());
  }

  private static @Nullable ActualTable parse(ResultSet row) throws SQLException {
    String json = row.getString(1);
    return json == null ? null : Json.read(json, ActualTable.class);
  }
}
