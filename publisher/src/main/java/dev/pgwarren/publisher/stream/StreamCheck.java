package dev.pgwarren.publisher.stream;

import static java.util.Objects.requireNonNullElse;
import static java.util.stream.Collectors.joining;

import dev.pgwarren.common.access.TableAccess;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.check.Finding;
import dev.pgwarren.common.check.Findings;
import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.install.Component;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.text.Plural;
import java.io.IOException;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * Tries one entry's rules on the primary, and shows what would leave it.
 *
 * @param all every entry, as their names may collide
 */
public record StreamCheck(
    String main, List<StreamSettings> all, StreamSettings settings, Findings findings) {
  private static final int SAMPLES = 3;
  private static final String UNINDEXED =
      """
      SELECT format('%s has no index on (%s), so it is scanned whenever a parent row enters or leaves', rel::regclass, ?::text),
        format('CREATE INDEX CONCURRENTLY ON %s (%s);', rel::regclass, ?::text), NULL
      FROM unnest(?::bigint[]::oid[]) rel
      WHERE NOT EXISTS (
        SELECT FROM pg_index JOIN pg_attribute ON (attrelid, attnum) = (indrelid, indkey[0])
        WHERE indrelid = rel AND indisvalid AND indpred IS NULL AND attname = ANY (?::text[]))
      """;

  /**
   * Returns the tables as the stream shows them, if its rules are right.
   *
   * @param catalog the tables that the primary would publish
   * @param sampled the stream to take sample rows of, or null for the entry's first
   */
  public Optional<Catalog> run(Database primary, Catalog catalog, @Nullable String sampled) {
    List<Catalog> shown = new ArrayList<>();
    findings.attempt(
        () -> {
          try (Session session = primary.open("check")) {
            session.execute("SET lock_timeout = '2s'; SET statement_timeout = '60s'");
            examine(session, catalog, sampled).ifPresent(shown::add);
          }
        });
    return shown.stream().findAny();
  }

  private Optional<Catalog> examine(Session session, Catalog catalog, @Nullable String sampled)
      throws SQLException, IOException {
    settings
        .tables()
        .unmatched(catalog.all(TableDefinition.class).stream().map(TableDefinition::name).toList())
        .forEach(
            message ->
                findings.hint(
                    Finding.Level.WARNING,
                    "pattern_unmatched",
                    message,
                    "a stream's tables pick from the primary's"));
    if (settings.tables().patterns().stream()
        .anyMatch(
            pattern ->
                !pattern.negated() && (pattern.schemaLike() + pattern.nameLike()).contains("%"))) {
      findings.hint(
          Finding.Level.NOTE,
          "stream_wildcard",
          "a new table that matches " + settings.tables() + " will leave whole",
          "name the tables, if that could be one to hide");
    }
    ForEach query = ForEach.of(session, settings);
    List<Roster.Claim> streams = streams(session);
    boolean masks =
        session.holds(
            "SELECT EXISTS (SELECT FROM pg_proc WHERE proname = 'mask_hash' AND pronamespace = to_regnamespace('pgwarren'))");
    // Until a publisher has installed them, the masks are made for this session alone.
    StreamSettings tried = masks ? settings : withTemporaryMasks(session);
    StreamStore store = new StreamStore(session);
    ShapeHistory earlier =
        masks && store.readable() ? store.history(settings.name()) : ShapeHistory.NONE;
    Shape shape =
        new Shaper(session, tried, catalog, query.parameters(), earlier)
            .at(0, ShapeHistory.NONE, Set.of());
    Roster.Claim sample =
        streams.stream()
            .filter(claim -> sampled == null || claim.name().equals(sampled))
            .findFirst()
            .orElse(null);
    if (sampled != null && sample == null && settings.mayBe(sampled)) {
      findings.hint(
          Finding.Level.WARNING,
          "stream_refused",
          "it gives no stream " + sampled + ", so no rows are shown",
          "check --stream, and the rows of the query of for-each");
    }
    for (ShapedTable table : shape.tables().values()) {
      describe(session, shape, table, sample);
      ShapedTable.Link link = table.follow();
      if (link != null) {
        String columns = Sql.names(link.columns());
        findings.each(
            Finding.Level.WARNING,
            "follow_needs_index",
            session,
            UNINDEXED,
            columns,
            columns,
            table.leaves().stream().mapToLong(TableDefinition::id).toArray(),
            link.columns().toArray(String[]::new));
      }
    }
    return Optional.of(shape.history().catalog());
  }

  private StreamSettings withTemporaryMasks(Session session) throws SQLException {
    UnaryOperator<String> temporary =
        sql ->
            sql.replaceAll(
                "(?i)\\bpgwarren\\.(mask_(hash|email|name|digits|month)\\s*\\()", "pg_temp.$1");
    Map<TableName, StreamRule> rules = new LinkedHashMap<>();
    settings
        .rules()
        .forEach(
            (table, rule) -> {
              Map<String, String> set = new LinkedHashMap<>(rule.set());
              set.replaceAll((column, sql) -> temporary.apply(sql));
              rules.put(
                  table,
                  new StreamRule(
                      rule.where() == null ? null : temporary.apply(rule.where()),
                      rule.keep(),
                      rule.drop(),
                      set,
                      rule.follow()));
            });
    for (String mask :
        rules.equals(settings.rules())
            ? List.<String>of()
            : List.of("hash", "email", "name", "digits", "month")) {
      session.execute(temporary.apply(Component.CAPTURE.read("masks/mask_" + mask + ".sql")));
    }
    return new StreamSettings(
        settings.name(), settings.forEach(), settings.tables(), rules, settings.maskSecret());
  }

  private List<Roster.Claim> streams(Session session) throws SQLException {
    List<Roster.Claim> claims = new ArrayList<>();
    for (StreamSettings entry : all) {
      try {
        ForEach query = ForEach.of(session, entry);
        query
            .rows(session)
            .forEach(
                row ->
                    claims.add(new Roster.Claim(query.name(entry.name(), row), entry.name(), row)));
      } catch (Failure e) {
        if (entry.equals(settings)) {
          throw e;
        }
      }
    }
    Roster roster = Roster.of(main, claims);
    roster.refused().entrySet().stream()
        .filter(refused -> refused.getKey().startsWith(settings.name() + " ("))
        .limit(20)
        .forEach(
            refused ->
                findings.hint(
                    Finding.Level.WARNING,
                    "stream_refused",
                    refused.getKey() + " is not served",
                    refused.getValue()));
    List<Roster.Claim> own =
        roster.streams().values().stream()
            .filter(claim -> claim.entry().equals(settings.name()))
            .toList();
    if (settings.forEach() != null) {
      findings.ok(
          "for_each",
          "its query gives "
              + Plural.of(own.size(), "stream")
              + (own.isEmpty() ? "" : ", such as " + own.get(0).name()));
    }
    return own;
  }

  private void describe(
      Session session, Shape shape, ShapedTable table, Roster.@Nullable Claim sample)
      throws SQLException, IOException {
    List<String> behind =
        table.source().columns().stream()
            .map(Column::name)
            .filter(name -> !table.shownNames().contains(name))
            .toList();
    StringBuilder text =
        new StringBuilder(
                "%s sends %s"
                    .formatted(
                        table.source().name(),
                        table.shownNames().stream()
                            .map(name -> table.passes(name) ? name : name + " (set)")
                            .collect(joining(", "))))
            .append(behind.isEmpty() ? "" : "\nand keeps back " + String.join(", ", behind));
    try {
      for (Row row :
          sample == null ? List.<Row>of() : samples(session, shape, table, sample.values())) {
        text.append("\n  ")
            .append(
                row.values().stream()
                    .map(value -> requireNonNullElse(value, "NULL"))
                    .collect(joining(" | ")));
      }
      findings.ok("stream_table", text.toString());
    } catch (SQLException e) {
      boolean slow = Queries.passing(e);
      findings.hint(
          slow ? Finding.Level.NOTE : Finding.Level.ERROR,
          slow ? "stream_table" : "rule_fails",
          text + "\nno sample can be read: " + Faults.describe(e),
          null);
    }
  }

  private static List<Row> samples(Session session, Shape shape, ShapedTable table, Row values)
      throws SQLException, IOException {
    String owner =
        TableLocks.owner(
            session,
            table.chain().stream()
                .flatMap(link -> link.leaves().stream())
                .map(TableDefinition::id)
                .toList());
    String query =
        "SELECT %s FROM (%s LIMIT %d) sample"
            .formatted(
                table.shownNames().stream()
                    .map(
                        name ->
                            "left(" + Queries.text(Sql.name(name)) + ", 60) AS " + Sql.name(name))
                    .collect(joining(", ")),
                new RuleSql(shape.parameters()).shaped(table),
                SAMPLES);
    session.begin();
    try {
      RuleSql.bind(session, shape, values);
      return new TableAccess(session, owner)
          .query(
              query,
              sql -> Queries.list(session, sql, row -> Row.read(row, 1, table.shown().size())));
    } catch (InterruptedException e) {
      throw new IOException(e);
    } finally {
      session.rollback();
    }
  }
}
