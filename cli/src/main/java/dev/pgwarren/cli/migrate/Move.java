package dev.pgwarren.cli.migrate;

import dev.pgwarren.applier.ApplierSettings;
import dev.pgwarren.applier.policy.OnConflict;
import dev.pgwarren.applier.policy.SchemaPolicy;
import dev.pgwarren.cli.config.Settings;
import dev.pgwarren.cli.failover.Hooks;
import dev.pgwarren.cli.failover.Switchover;
import dev.pgwarren.common.catalog.ObjectScope;
import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.publisher.PublisherSettings;
import dev.pgwarren.publisher.capture.CaptureKind;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.Map;

/**
 * What the user has asked of a migration, as the settings of its parts in either direction.
 *
 * @param publishing gives the old database, and a publisher's limits
 * @param applying gives the new database, and an applier's limits
 * @param without the names or kinds of what the user goes without
 * @param timeout bounds each wait of a switch
 */
record Move(
    Settings settings,
    PublisherSettings publishing,
    ApplierSettings applying,
    Hooks hooks,
    List<String> without,
    boolean verifyRows,
    Duration timeout) {
  Database database(End end) {
    return end == End.OLD ? publishing.primary() : applying.replica();
  }

  Session open(End end) throws SQLException {
    return database(end).open("command");
  }

  PublisherSettings publisher(MigrationRecord record, End from) {
    return new PublisherSettings(
        record.stream(),
        database(from),
        publishing.broker(),
        TablePatterns.parse(record.tables()),
        List.of(),
        publishing.maxLogSize(),
        false,
        ObjectScope.ALL,
        publishing.copy(),
        // The new database is to end as the old one was, with nothing of a slot's.
        from == End.OLD ? publishing.capture() : CaptureKind.TRIGGERS,
        publishing.streams());
  }

  /** Read-only, so that an application that is pointed at the wrong database loses nothing. */
  ApplierSettings applier(MigrationRecord record, End to) {
    return new ApplierSettings(
        record.stream(),
        record.name(to),
        database(to),
        null,
        TablePatterns.all(),
        Map.of(),
        SchemaPolicy.FOLLOW,
        OnConflict.OVERWRITE,
        to == End.NEW && applying.replace(),
        applying.maxQueueSize(),
        true,
        ObjectScope.ALL,
        applying.copy(),
        applying.verify());
  }

  Switchover switchover(MigrationRecord record, End to) {
    return new Switchover(
        new Switchover.Settings(
            record.name(to),
            record.stream(),
            database(to),
            database(to.other()),
            record.name(to.other()),
            timeout),
        hooks);
  }
}
