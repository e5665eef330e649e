package dev.pgwarren.cli.relay;

import dev.pgwarren.cli.config.Layers;
import dev.pgwarren.cli.yaml.Node;
import dev.pgwarren.common.check.BrokerProbe;
import dev.pgwarren.common.check.Finding;
import dev.pgwarren.common.check.Finding.Level;
import dev.pgwarren.common.check.Findings;
import dev.pgwarren.common.check.InstallCheck;
import dev.pgwarren.common.install.Component;
import dev.pgwarren.common.table.ColumnName;
import dev.pgwarren.relay.registry.Exclusions;
import dev.pgwarren.relay.registry.FeedTables;
import dev.pgwarren.relay.route.Destination;
import dev.pgwarren.relay.route.Mapping;
import dev.pgwarren.relay.route.Route;
import dev.pgwarren.relay.route.Source;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** The preflight of a file's routes: their databases, tables, brokers and exchanges. */
public final class RouteCheck {
  private static final String TABLE =
      """
      SELECT CASE WHEN c.oid IS NULL THEN format('there is no table %I.%I', t.schema_name, t.table_name)
          ELSE format('role %I may not create triggers on %s', current_user, c.oid::regclass) END,
        CASE WHEN c.oid IS NOT NULL THEN format('GRANT USAGE ON SCHEMA %1$I TO %3$I; GRANT TRIGGER ON %2$s TO %3$I;',
          t.schema_name, c.oid::regclass, current_user) END,
        CASE WHEN c.oid IS NULL THEN 'create the table, or correct the route''s `table`' END
      FROM (VALUES (?, ?)) t (schema_name, table_name)
        LEFT JOIN pg_namespace n ON n.nspname = t.schema_name
        LEFT JOIN pg_class c ON c.relnamespace = n.oid AND c.relname = t.table_name AND c.relkind IN ('r', 'p')
      WHERE (has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'TRIGGER')) IS NOT TRUE
      """;

  private final List<Route> routes;
  private final Map<String, List<ColumnName>> excluded;

  /** Reads the routes, and throws if the file is wrong. */
  public RouteCheck(Layers layers, Node file) {
    routes =
        RelayFile.isForeign(file) || file.get("routes").isPresent()
            ? RelayFile.routes(layers, file)
            : List.of();
    excluded = RelayFile.excludedColumns(layers, file, routes);
  }

  public void run(List<Finding> all) {
    Map<String, List<Route>> byDatabase = new LinkedHashMap<>();
    Map<String, List<Destination.Exchange>> byBroker = new LinkedHashMap<>();
    for (Route route : routes) {
      byDatabase.computeIfAbsent(route.databaseName(), name -> new ArrayList<>()).add(route);
      if (route.destination() instanceof Destination.Exchange exchange) {
        byBroker.computeIfAbsent(exchange.brokerName(), name -> new ArrayList<>()).add(exchange);
      }
    }
    byDatabase.forEach(
        (name, group) -> database(group, new Findings("relay database " + name, all)));
    byBroker.forEach((name, group) -> broker(group, new Findings("relay broker " + name, all)));
  }

  private void database(List<Route> routes, Findings findings) {
    findings.visit(
        routes.get(0).database(),
        session -> {
          if (routes.stream().anyMatch(Route::isStored)) {
            InstallCheck.run(session, Component.RELAY, findings);
            findings.hint(
                Level.NOTE,
                "pg_dump",
                "pg_dump fails on the relay's tables for a role that lacks the relay's rights",
                "give it --exclude-schema=pgwarren");
          }
          List<ColumnName> columns = excluded.getOrDefault(routes.get(0).databaseName(), List.of());
          findings.attempt(() -> Exclusions.check(session, columns));
          for (Route route : routes) {
            if (route.source() instanceof Source.Table source) {
              findings.each(
                  Level.ERROR,
                  "route_table",
                  session,
                  TABLE,
                  source.table().schema(),
                  source.table().name());
            } else if (route.source() instanceof Source.Tables tables) {
              findings.attempt(
                  () ->
                      FeedTables.check(session, route, tables)
                          .forEach(
                              line -> findings.hint(Level.WARNING, "route_table", line, null)));
            }
          }
        });
  }

  private static void broker(List<Destination.Exchange> exchanges, Findings findings) {
    String remedy =
        "with rabbitmqctl set_permissions, let the user write to the exchange, and configure it if it is missing";
    BrokerProbe.visit(
        exchanges.get(0).broker(),
        findings,
        remedy,
        probe -> {
          for (Destination.Exchange exchange : exchanges) {
            if (probe.needExchange(exchange.name())) {
              for (Mapping mapping : exchange.mappings()) {
                probe.needPublish(exchange.name(), mapping.key());
              }
            }
          }
        });
  }
}
