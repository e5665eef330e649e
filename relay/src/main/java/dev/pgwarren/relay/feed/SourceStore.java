package dev.pgwarren.relay.feed;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.table.TableName;
import java.sql.ResultSet;
import java.sql.SQLException;

/** Keeps the {@link Sources} in {@code pgwarren.feed_table}, whose rows come with the triggers. */
record SourceStore(Session session, int route, Sources sources) {
  private static final String SELECT =
      "SELECT rel::oid::bigint, schema_name, table_name, state FROM pgwarren.feed_table WHERE route = ?";
  private static final String SAVE =
      """
      UPDATE pgwarren.feed_table SET schema_name = ?, table_name = ?, state = ?::json WHERE route = ? AND rel = ?::bigint::oid
      """;

  void load() throws SQLException {
    session.list(SELECT, SourceStore::read, route).forEach(sources::add);
  }

  /** A record's table. Release 0.2.0 could leave records of one that it had forgotten. */
  Source of(FeedRecord record) throws SQLException {
    Source source = sources.get(record.rel());
    if (source == null) {
      TableName name = record.name().name().isEmpty() ? null : record.name();
      source =
          session
              .first(SELECT + " AND rel = ?::bigint::oid", SourceStore::read, route, record.rel())
              .orElseGet(() -> new Source(record.rel(), name, Source.State.UNKNOWN));
      sources.add(source);
    }
    return source;
  }

  void save() throws SQLException {
    for (Source source : sources.takeTouched()) {
      TableName name = source.name;
      session.update(
          SAVE,
          name == null ? null : name.schema(),
          name == null ? null : name.name(),
          Json.write(source.state()),
          route,
          source.rel);
    }
  }

  /** Forgets a table that goes by no name, once it has lost its triggers too. */
  void release(Source source) throws SQLException {
    session.update(
        "DELETE FROM pgwarren.feed_table WHERE route = ? AND rel = ?::bigint::oid AND mark IS NULL",
        route,
        source.rel);
    if (session.texts(SELECT + " AND rel = ?::bigint::oid", route, source.rel).isEmpty()) {
      sources.remove(source);
    }
  }

  private static Source read(ResultSet row) throws SQLException {
    String state = row.getString(4);
    return new Source(
        row.getLong(1),
        row.getString(2) == null ? null : new TableName(row.getString(2), row.getString(3)),
        state == null ? Source.State.UNKNOWN : Json.read(state, Source.State.class));
  }
}
