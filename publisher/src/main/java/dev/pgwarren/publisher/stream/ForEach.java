package dev.pgwarren.publisher.stream;

import static java.util.Objects.requireNonNullElse;
import static java.util.stream.Collectors.joining;

import dev.pgwarren.common.access.TableAccess;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.failure.SqlState;
import dev.pgwarren.common.table.Sql;
import java.io.IOException;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.regex.MatchResult;
import java.util.regex.Matcher;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** An entry's query, which gives a row for each of its streams. */
record ForEach(List<Parameter> parameters, String sql, @Nullable String owner) {
  /** For an entry that is one stream. */
  static final ForEach ONE = new ForEach(List.of(), "", null);

  private static final String TREES =
      """
      WITH RECURSIVE tree (id) AS (
        SELECT unnest(?::bigint[]::oid[]) UNION SELECT inhrelid FROM pg_inherits JOIN tree ON inhparent = id)
      SELECT id::bigint FROM tree
      """;

  /**
   * Outside a transaction.
   *
   * @throws Failure if the query is wrong
   */
  static ForEach of(Session session, StreamSettings settings) throws SQLException {
    String written = settings.forEach();
    if (written == null) {
      return ONE;
    }
    Expression query = Expression.parse(written.replaceFirst(";\\s*$", ""));
    if (!query.selfContained()) {
      throw wrong("it is not a single, complete query");
    }
    String from = " FROM " + query.sql(List.of(), i -> "", false) + " q";
    try {
      Object named =
          new RuleTrial(session)
              .relations("SELECT *" + from).stream().mapToLong(id -> id).toArray();
      String owner = TableLocks.owner(session, session.list(TREES, row -> row.getLong(1), named));
      List<Parameter> parameters = parameters(session, from, owner);
      List<String> names = parameters.stream().map(Parameter::name).toList();
      for (MatchResult placeholder :
          StreamSettings.PLACEHOLDER.matcher(settings.name()).results().toList()) {
        if (!names.contains(placeholder.group(1))) {
          throw wrong("it has no column " + placeholder.group(1) + ", which the name holds");
        }
      }
      return new ForEach(
          parameters,
          "SELECT DISTINCT "
              + IntStream.range(0, names.size())
                  .mapToObj(i -> Queries.text(Sql.name(names.get(i))) + " AS v" + i)
                  .collect(joining(", "))
              + from,
          owner);
    } catch (SQLException e) {
      throw wrongUnlessPassing(e);
    }
  }

  /** Outside a transaction. */
  Set<Row> rows(Session session) throws SQLException {
    try {
      return sql.isEmpty()
          ? Set.of(Row.of())
          : new HashSet<>(run(session, owner, sql, row -> Row.read(row, 1, parameters.size())));
    } catch (SQLException e) {
      throw wrongUnlessPassing(e);
    }
  }

  /** The name for a row, which may not be a valid one. */
  String name(String template, Row row) {
    List<String> names = parameters.stream().map(Parameter::name).toList();
    return StreamSettings.PLACEHOLDER
        .matcher(template)
        .replaceAll(
            match ->
                Matcher.quoteReplacement(
                    requireNonNullElse(row.get(names.indexOf(match.group(1))), "(null)")));
  }

  private static List<Parameter> parameters(Session session, String from, @Nullable String owner)
      throws SQLException {
    String none = " FROM (SELECT) one LEFT JOIN (SELECT *" + from + " LIMIT 0) q ON true";
    List<String> names =
        run(
                session,
                owner,
                "SELECT q.*" + none,
                row -> {
                  List<String> labels = new ArrayList<>();
                  for (int i = 1; i <= row.getMetaData().getColumnCount(); i++) {
                    labels.add(row.getMetaData().getColumnLabel(i));
                  }
                  return labels;
                })
            .get(0);
    ShownTypes types = new ShownTypes(session, Catalog.EMPTY);
    List<Parameter> parameters = new ArrayList<>();
    for (String name : names) {
      long type =
          types.base(
              run(
                      session,
                      owner,
                      "SELECT pg_typeof(q." + Sql.name(name) + ")::oid::bigint" + none,
                      row -> row.getLong(1))
                  .get(0));
      if (types.runsCode(type)) {
        throw wrong(
            "the type of "
                + name
                + " has a check or a cast that would run with the publisher's rights");
      }
      parameters.add(new Parameter(name, types.name(type)));
    }
    return parameters;
  }

  private static <T> List<T> run(
      Session session, @Nullable String owner, String query, Session.Row<T> reader)
      throws SQLException {
    session.begin();
    try {
      return new TableAccess(session, owner)
          .query(query, sql -> Queries.list(session, sql, reader));
    } catch (IOException | InterruptedException e) {
      throw new IllegalStateException(e);
    } finally {
      session.rollback();
    }
  }

  private static Failure wrongUnlessPassing(SQLException error) throws SQLException {
    if (Queries.passing(error)) {
      throw error;
    }
    return wrong(Faults.describe(error))
        .hint(SqlState.UNDEFINED_TABLE.is(error) ? "name each table with its schema" : null);
  }

  private static Failure wrong(String detail) {
    return Failure.usage("the query of for-each is wrong").detail(detail);
  }
}
