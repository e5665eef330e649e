package dev.pgwarren.relay.route;

import dev.pgwarren.common.table.ColumnName;
import java.util.List;
import java.util.Map;

/**
 * Everything that one relay does.
 *
 * @param origin the file that the routes came from, by which an edited route is told from another
 *     relay's
 * @param excludeColumns by the name of a route's database, the columns that never leave it
 */
public record RelaySettings(
    List<Route> routes, String origin, Map<String, List<ColumnName>> excludeColumns) {
  public RelaySettings(List<Route> routes, String origin) {
    this(routes, origin, Map.of());
  }

  public List<ColumnName> excludedIn(String databaseName) {
    return excludeColumns.getOrDefault(databaseName, List.of());
  }
}
