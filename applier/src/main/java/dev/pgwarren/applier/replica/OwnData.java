package dev.pgwarren.applier.replica;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.rules.TableMapping;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** What a replica holds of its own, which a stream must not overwrite. */
public interface OwnData {
  /**
   * A table that the replica has and no stream feeds. {@code rows} is an estimate where it is
   * large.
   */
  record ExistingTable(TableMapping mapping, long relation, long rows) {}

  /** The tables that a step to this selection would take over. */
  List<ExistingTable> existing(Selection selection, Map<Long, TableState> tables);

  /** Watches the tables for a moment, and says whether another session writes to them. */
  default boolean othersWrite(List<ExistingTable> tables) throws InterruptedException {
    return false;
  }

  /** The history under which this database is itself a primary. */
  default Optional<String> ownHistory() {
    return Optional.empty();
  }

  /**
   * Keeps, for a publisher on this database, where each table's rows came from before its primary.
   */
  default void saveOrigins(Map<Long, List<String>> origins) {}
}
