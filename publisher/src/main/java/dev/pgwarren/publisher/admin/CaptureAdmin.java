package dev.pgwarren.publisher.admin;

import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.install.Component;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.publisher.capture.Capture;
import dev.pgwarren.publisher.capture.InstallationStore;
import dev.pgwarren.publisher.catalog.CatalogTracker;
import dev.pgwarren.publisher.wal.Slot;
import java.sql.SQLException;
import java.util.List;
import java.util.Optional;

/** Renews or removes capture, one table at a time and never holding up the application for long. */
public record CaptureAdmin(Session session) {
  /** The published tables that the patterns select. */
  public List<TableName> tables(TablePatterns patterns) throws SQLException {
    InstallationStore.require(session);
    Catalog catalog = CatalogTracker.newest(session);
    List<TableDefinition> all = catalog.all(TableDefinition.class);
    List<TableName> tables =
        all.stream()
            .filter(t -> !t.partitioned() && catalog.selects(patterns, t))
            .map(TableDefinition::name)
            .toList();
    if (tables.isEmpty()) {
      throw Failure.usage("--tables selects no published table")
          .detail(
              String.join(
                  "\n", patterns.unmatched(all.stream().map(TableDefinition::name).toList())));
    }
    return tables;
  }

  /** Installs the tables' triggers afresh, after which every replica copies them again. */
  public void renew(TablePatterns patterns, Deadline deadline) throws SQLException {
    Catalog catalog = CatalogTracker.newest(session);
    Capture capture = Capture.on(session);
    for (TableDefinition table : catalog.all(TableDefinition.class)) {
      // By id, since the table may have been renamed after the publisher stopped.
      Optional<String> name =
          session.first(
              "SELECT oid::regclass::text FROM pg_class WHERE oid = ?::oid",
              r -> r.getString(1),
              table.id());
      while (name.isPresent()
          && !table.partitioned()
          && catalog.selects(patterns, table)
          && !capture.renew(name.get())) {
        deadline.rest("a lock", () -> capture.obstacles().toString());
      }
    }
    if (!capture.obstacles().isEmpty()) {
      throw Failure.of(Condition.NO_PRIVILEGE, "cannot renew capture")
          .detail(capture.obstacles().toString());
    }
  }

  public void remove(Deadline deadline) throws SQLException {
    if (!InstallationStore.tryLead(session)) {
      throw Failure.of(Condition.IN_USE, "a publisher is running on this database")
          .hint("stop it, and any standby, first");
    }
    // With no patterns, the event trigger captures no table that is created meanwhile.
    session.execute("DELETE FROM pgwarren.pattern");
    Capture capture = Capture.on(session);
    while (!capture.releaseAll()) {
      deadline.rest("a lock", () -> capture.obstacles().toString());
    }
    Slot slot = new Slot(session);
    if (slot.possible()) {
      slot.drop();
    }
    Component.CAPTURE.uninstall(session);
  }

  /** Whether capture is here only as a fence, or as the leftover of a dump. */
  public boolean inert() throws SQLException {
    return Capture.on(session).fenced() || !session.holds("SELECT pgwarren.is_original()");
  }
}
