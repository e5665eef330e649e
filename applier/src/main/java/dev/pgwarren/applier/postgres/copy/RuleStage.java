package dev.pgwarren.applier.postgres.copy;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.applier.postgres.schema.RuleSql;
import dev.pgwarren.applier.postgres.write.ColumnInput;
import dev.pgwarren.applier.replica.StagedCopy;
import dev.pgwarren.applier.replica.TableSource;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.table.TextForm;
import java.io.IOException;
import java.sql.SQLException;

/**
 * Fills a {@link StagingTables} under a {@code where} or {@code set} rule. The primary's rows pass
 * through a temporary table, so what the rule hides is in no WAL, standby or backup.
 */
public record RuleStage(StagingTables stage, TableMapping mapping) {
  private static final String ARRIVED = "pg_temp.pgwarren_arrived";

  /** Returns how many of the slice's rows the rule lets in. */
  public long load(TableSource slice) throws SQLException, IOException, InterruptedException {
    receive("", slice);
    return insert("");
  }

  /** See {@link StagingTables#receiveChanges}. They last until the transaction ends. */
  public boolean receiveChanges(TableSource source)
      throws SQLException, IOException, InterruptedException {
    receive(StagingTables.CHANGE_COLUMNS, source);
    return stage.told(ARRIVED);
  }

  public long applyChanges() throws SQLException {
    long gone = stage.deleteGathered(ARRIVED);
    return insert(" WHERE present") - gone;
  }

  private void receive(String first, TableSource source)
      throws SQLException, IOException, InterruptedException {
    source.request(mapping.sourceColumns(), null, false);
    stage
        .session()
        .execute(
            "CREATE TABLE %s (%s%s) ON COMMIT DROP"
                .formatted(ARRIVED, first, StagingTables.asText(StagedCopy.columnsOf(mapping))));
    stage.receive(ARRIVED, false, source);
  }

  private long insert(String condition) throws SQLException {
    String where = mapping.rule().where();
    ColumnInput input = new ColumnInput(stage.session(), mapping.source().columns());
    return stage
        .session()
        .update(
            "INSERT INTO %s (%s) SELECT %s FROM %s%s"
                .formatted(
                    stage.rows().sql(),
                    Sql.names(stage.columns()),
                    stage.copy().columns().stream().map(this::value).collect(joining(", ")),
                    RuleSql.row(
                        mapping,
                        column -> input.value(StagingTables.column(column.number()), column),
                        " FROM " + ARRIVED + condition + " OFFSET 0"),
                    where == null ? "" : " WHERE " + RuleSql.embed(where)));
  }

  private String value(Column column) {
    String set = mapping.rule().set().get(column.name());
    String value =
        set == null ? Sql.name(column.name()) : RuleSql.embed(set) + "::" + column.type();
    return stage.copy().typed() ? value : TextForm.output(value);
  }
}
