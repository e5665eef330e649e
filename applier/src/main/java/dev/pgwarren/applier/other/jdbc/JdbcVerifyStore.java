package dev.pgwarren.applier.other.jdbc;

import static java.util.stream.Collectors.toMap;

import dev.pgwarren.applier.other.flat.FlatTable;
import dev.pgwarren.applier.plan.RangePlanner;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.plan.VerifyState;
import dev.pgwarren.applier.replica.VerifyStore;
import dev.pgwarren.applier.rules.RuleInputs;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.table.TableName;
import java.sql.SQLException;
import java.util.Collection;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;

/**
 * What the background comparison needs of a replica that is not PostgreSQL.
 *
 * @param tables finds the replica's table for one of the primary's
 */
record JdbcVerifyStore(StateTables state, Tables tables) implements VerifyStore {
  private static final String KIND = "check";

  interface Tables {
    FlatTable of(TableState table) throws SQLException;
  }

  @Override
  public Map<Long, VerifyState> load() {
    try {
      return state.read(KIND, VerifyState.class).entrySet().stream()
          .collect(toMap(entry -> Long.parseLong(entry.getKey()), Map.Entry::getValue));
    } catch (SQLException e) {
      throw Link.classify(state.link().dialect(), e);
    }
  }

  @Override
  public void save(Map<Long, VerifyState> changed, Set<Long> gone) {
    try {
      try {
        state.link().begin(false);
        for (long relation : gone) {
          state.remove(KIND, relation);
        }
        state.write(KIND, Map.of(), changed);
        state.link().commit();
      } finally {
        state.link().rollback();
      }
    } catch (SQLException e) {
      throw Link.classify(state.link().dialect(), e);
    }
  }

  @Override
  public boolean hasChecksums() {
    return false;
  }

  @Override
  public RuleInputs inputs(TableMapping mapping, Collection<TableName> replicaTables) {
    return RuleInputs.of(mapping.rule(), replicaTables);
  }

  // Its snapshots take no lock, so only a repair could wait, and as the stream would.
  @Override
  public void neverWait() {}

  @Override
  public RangePlanner.Columns rangeColumns(TableMapping mapping, TableState table) {
    Set<String> ordered = new HashSet<>();
    Set<String> textual = new HashSet<>();
    try {
      for (FlatTable.Field field : tables.of(table).fields()) {
        String type =
            mapping
                .source()
                .column(field.name())
                .filter(column -> mapping.keeps(column.number()))
                .map(Column::type)
                .orElse("");
        if (type.matches("smallint|integer|bigint|uuid")) {
          ordered.add(field.name());
        } else if (type.matches("text|character varying(\\(\\d+\\))?")) {
          textual.add(field.name());
        }
      }
    } catch (SQLException e) {
      throw Link.classify(state.link().dialect(), e);
    }
    return new RangePlanner.Columns(ordered, textual);
  }

  @Override
  public boolean hasSkipped(Set<String> names) {
    try {
      for (String name : names) {
        String sql =
            "SELECT 1 FROM pgwarren_skipped_row WHERE table_name = ? AND op <> 'repair' LIMIT 1";
        if (!state.link().texts(sql, name).isEmpty()) {
          return true;
        }
      }
      return false;
    } catch (SQLException e) {
      throw Link.classify(state.link().dialect(), e);
    }
  }
}
