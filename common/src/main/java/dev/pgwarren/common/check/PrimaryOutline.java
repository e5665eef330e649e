package dev.pgwarren.common.check;

import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.transport.Peer;
import java.sql.SQLException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * What the check of a replica must know of its primary. It can be read before anything is
 * installed.
 *
 * @param tables with their columns, primary keys and foreign keys
 * @param database see {@link #identify}
 * @param history null until capture is installed
 * @param formerHistory that of the primary in whose place this one was promoted
 * @param replicas the identity of the database that holds each replica's name
 */
public record PrimaryOutline(
    Catalog tables,
    List<Need> needs,
    String database,
    String encoding,
    @Nullable String history,
    @Nullable String formerHistory,
    Map<String, String> replicas) {

  /**
   * Something that a table's definition takes for granted.
   *
   * @param kind extension, schema (of a type or a function), language (untrusted), or a built-in
   *     type or collation
   */
  public record Need(long table, String kind, String name) {}

  /** As a replica of a further stream sees it. */
  public PrimaryOutline shaped(String stream, Catalog shown) {
    Map<String, String> own = new HashMap<>();
    replicas.forEach(
        (name, identity) -> {
          if (stream.equals(Peer.streamOf(name))) {
            own.put(Peer.localName(name), identity);
          }
        });
    return new PrimaryOutline(shown, List.of(), database, encoding, history, formerHistory, own);
  }

  /** The same for any two sessions of one database, by whichever route they came. */
  public static String identify(Session session) throws SQLException {
    return session.text("SELECT pg_postmaster_start_time() || ' ' || current_database()");
  }
}
