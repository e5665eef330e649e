package dev.pgwarren.applier.postgres.write;

import dev.pgwarren.applier.batch.Row;
import dev.pgwarren.common.process.Background;
import java.sql.SQLException;
import java.util.BitSet;
import java.util.List;

/** Keeps the replica busy with one large chunk while the caller gathers the next. */
final class WriteBehind implements RowWriter {
  private static final int FEWEST_ROWS = 2000;

  private final RowWriter writer;
  private final Background background = new Background();

  WriteBehind(RowWriter writer) {
    this.writer = writer;
  }

  @Override
  public void delete(List<Row> rows) throws SQLException {
    write(rows, () -> writer.delete(rows));
  }

  @Override
  public void update(List<Row> rows, BitSet columns) throws SQLException {
    BitSet kept = (BitSet) columns.clone();
    write(rows, () -> writer.update(rows, kept));
  }

  @Override
  public void insert(List<Row> rows) throws SQLException {
    write(rows, () -> writer.insert(rows));
  }

  @Override
  public void fill(List<Row> rows) throws SQLException {
    write(rows, () -> writer.fill(rows));
  }

  @Override
  public void missing(String row, long copies) throws SQLException {
    finish();
    writer.missing(row, copies);
  }

  @Override
  public void beforeInserts() throws SQLException {
    finish();
    writer.beforeInserts();
  }

  @Override
  public void finish() throws SQLException {
    background.finish();
  }

  private void write(List<Row> rows, Background.Work work) throws SQLException {
    background.run(rows.size() >= FEWEST_ROWS, work);
  }
}
