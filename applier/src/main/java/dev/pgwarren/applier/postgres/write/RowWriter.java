package dev.pgwarren.applier.postgres.write;

import dev.pgwarren.applier.batch.Row;
import java.sql.SQLException;
import java.util.BitSet;
import java.util.List;

/** Writes chunks of rows to one table. */
sealed interface RowWriter permits QuickWriter, CarefulWriter, WriteBehind {
  void delete(List<Row> rows) throws SQLException;

  void update(List<Row> rows, BitSet columns) throws SQLException;

  void insert(List<Row> rows) throws SQLException;

  /** Inserts without looking for rows that have the same keys. */
  void fill(List<Row> rows) throws SQLException;

  /** Copies of a row, given by its text, that a keyless table should have had. */
  void missing(String row, long copies) throws SQLException;

  /** Called once, after the last update and before the first insert. */
  void beforeInserts() throws SQLException;

  /** Returns once every chunk has been written, and the session is free for other use. */
  default void finish() throws SQLException {}
}
