package dev.pgwarren.applier.replica;

import dev.pgwarren.applier.plan.RangePlanner;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.plan.VerifyState;
import dev.pgwarren.applier.rules.RuleInputs;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.common.table.TableName;
import java.util.Collection;
import java.util.Map;
import java.util.Set;

/**
 * What a replica needs to be compared in the background. It shares its target's connection, and
 * writes outside any transaction.
 */
public interface VerifyStore {
  /** By relation. */
  Map<Long, VerifyState> load();

  void save(Map<Long, VerifyState> changed, Set<Long> gone);

  /** Whether it works out the primary's checksums, so that only the rows that differ travel. */
  boolean hasChecksums();

  /** What the table's rule reads. */
  RuleInputs inputs(TableMapping mapping, Collection<TableName> tables);

  /** Has this connection fail where it would wait for a lock, as the stream may wait for it. */
  void neverWait();

  /** Of the columns that the rule keeps, those by which the replica can pick a range of rows. */
  RangePlanner.Columns rangeColumns(TableMapping mapping, TableState table);

  /** Whether {@code skip} has set rows aside under any of these names of a table. */
  boolean hasSkipped(Set<String> names);
}
