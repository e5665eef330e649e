package dev.pgwarren.publisher.check;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.common.catalog.ObjectScope;
import dev.pgwarren.common.check.Finding.Level;
import dev.pgwarren.common.check.Findings;
import dev.pgwarren.common.check.InstallCheck;
import dev.pgwarren.common.check.PrimaryOutline;
import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.install.Component;
import dev.pgwarren.common.table.ColumnName;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.publisher.capture.Allowlist;
import dev.pgwarren.publisher.capture.AllowlistChange;
import dev.pgwarren.publisher.capture.CaptureKind;
import dev.pgwarren.publisher.capture.InstallationStore;
import dev.pgwarren.publisher.plan.Installation;
import java.sql.SQLException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Whether a publisher could work on a primary. */
public final class PrimaryCheck {
  // Names the likely ones: the owners of the database and of its tables.
  private static final String DUMPERS =
      """
      SELECT CASE WHEN count(*) > 0 THEN format('pg_dump fails on the schema pgwarren for %s',
          string_agg(owner::regrole::text, ', ' ORDER BY owner::regrole::text))
        ELSE 'pg_dump fails on the schema pgwarren for a role that cannot read every published table' END,
        NULL, 'give it --exclude-schema=pgwarren'
      FROM (
        SELECT datdba FROM pg_database WHERE datname = current_database()
        UNION SELECT relowner FROM pg_class WHERE relkind = 'r' AND relpersistence <> 't') owners (owner)
      WHERE ? AND EXISTS (
        SELECT FROM pg_class WHERE relnamespace = to_regnamespace('pgwarren') AND relkind IN ('r', 'S')
          AND NOT has_table_privilege(owner, oid, 'SELECT'))
      """;
  private static final String ENABLE = "ALTER EVENT TRIGGER pgwarren_ddl ENABLE ALWAYS;";

  private final Database primary;
  private final Settings settings;
  private final Findings findings;
  private @Nullable PrimaryOutline outline;
  private @Nullable String stream;

  /** What the publisher would be told. Where a setting is null, the primary's stored one counts. */
  public record Settings(
      @Nullable String stream,
      @Nullable TablePatterns tables,
      List<ColumnName> excluded,
      ObjectScope objects,
      @Nullable CaptureKind capture) {}

  /** What the checks of other parts need to know of the primary. */
  public record Seen(Optional<String> stream, Optional<PrimaryOutline> outline) {}

  private PrimaryCheck(Database primary, Settings settings, Findings findings) {
    this.primary = primary;
    this.settings = settings;
    this.findings = findings;
  }

  public static Seen run(Database primary, Settings settings, Findings findings) {
    PrimaryCheck check = new PrimaryCheck(primary, settings, findings);
    findings.visit(primary, check::examine);
    return new Seen(Optional.ofNullable(check.stream), Optional.ofNullable(check.outline));
  }

  private void examine(Session session) throws SQLException {
    boolean installed =
        InstallCheck.run(session, Component.CAPTURE, findings)
            && findings.attempt(() -> installation(session));
    eventTrigger(session, installed);
    WantedTables wanted = WantedTables.of(session, patterns(session, installed));
    for (ColumnName column : settings.excluded()) {
      findings.attempt(
          () -> Allowlist.check(session, column, installed && wasExcluded(session, column)));
    }
    new TableCheck(session, wanted, findings).run(installed);
    findings.attempt(() -> wal(session, wanted, installed));
    TablePatterns given = settings.tables();
    if (installed && given != null) {
      findings.attempt(() -> changes(session, new Allowlist(given, settings.excluded())));
    }
    if (given != null && settings.objects() == ObjectScope.ALL) {
      findings.attempt(
          () -> ObjectCheck.run(session, given, wanted.ids(), settings.excluded(), findings));
    }
    findings.each(Level.NOTE, "pg_dump", session, DUMPERS, installed);
    outline = outline(session, wanted, installed);
    int tables = outline.tables().definitions().size();
    if (tables > 0) {
      findings.ok("tables", tables + (tables == 1 ? " table is" : " tables are") + " selected");
    } else {
      // An empty database, or a wildcard, may be waiting for its first migration.
      boolean patient =
          installed
              || wanted.ids().length > 0
              || settings.tables() == null
              || settings.tables().toString().contains("*");
      findings.hint(
          patient ? Level.WARNING : Level.ERROR,
          "no_tables",
          "no table is selected",
          "check --tables, and the database's name");
    }
  }

  private void wal(Session session, WantedTables wanted, boolean installed) throws SQLException {
    WalCheck check = new WalCheck(primary, session, findings);
    if (settings.capture() == null
        ? installed
            && session.holds(
                "SELECT to_jsonb(i) ->> 'capture' = 'wal' FROM pgwarren.installation i")
        : settings.capture() == CaptureKind.WAL) {
      check.chosen(wanted.ids(), settings.excluded(), installed);
    } else {
      check.offer(wanted.ids(), settings.excluded());
    }
  }

  private void changes(Session session, Allowlist allowlist) throws SQLException {
    AllowlistChange change = AllowlistChange.of(session, allowlist);
    if (!change.gained().isEmpty()) {
      findings.hint(
          Level.NOTE,
          "gains_capture",
          "starting with this config would capture, and replicas would copy, "
              + AllowlistChange.summary(change.gained()),
          null);
    }
    if (!change.recopied().isEmpty()) {
      findings.hint(
          Level.WARNING,
          "copied_again",
          "this config excludes other columns, so every replica would again copy "
              + AllowlistChange.summary(change.recopied()),
          null);
    }
    if (!change.lost().isEmpty()) {
      findings.hint(
          Level.WARNING,
          "loses_capture",
          "starting with this config would stop capturing "
              + AllowlistChange.summary(change.lost()),
          "replicas keep their rows, and drop the foreign keys that refer to them");
    }
    change.refuseSlip(allowlist.tables().unmatched(Allowlist.candidates(session)));
  }

  private PrimaryOutline outline(Session session, WantedTables wanted, boolean installed)
      throws SQLException {
    Installation installation = installed ? InstallationStore.read(session) : null;
    Position ancestor = installation == null ? null : installation.ancestor();
    Map<String, String> replicas = new HashMap<>();
    if (installed) {
      session.list(
          "SELECT name, identity FROM pgwarren.replica WHERE identity IS NOT NULL AND coalesce(batch, needs) IS NOT NULL",
          row -> replicas.put(row.getString(1), row.getString(2)));
    }
    return new PrimaryOutline(
        wanted.outline(settings.excluded()),
        wanted.needs(),
        PrimaryOutline.identify(session),
        session.text("SHOW server_encoding"),
        installation == null ? null : installation.history(),
        ancestor == null ? null : ancestor.history(),
        replicas);
  }

  private void installation(Session session) throws SQLException {
    Installation installation = InstallationStore.require(session);
    stream = installation.stream();
    if (stream != null && settings.stream() != null && !stream.equals(settings.stream())) {
      findings.hint(
          Level.ERROR,
          "other_stream",
          "this primary already publishes the stream " + stream,
          "use --stream " + stream);
    }
    if (installation.sealed()) {
      findings.hint(
          Level.WARNING,
          "sealed",
          "a replica was promoted in this primary's place",
          "publish from the new primary");
    }
    if (installation.superseded() != null) {
      findings.hint(
          Level.ERROR, "two_primaries", requireNonNull(installation.twoPrimaries()), null);
    }
    if (installation.problem() != null) {
      findings.hint(
          Level.WARNING,
          "publisher_stopped",
          "the last publisher stopped: " + installation.problem(),
          null);
    }
    if (InstallationStore.hasPublisher(session)) {
      findings.ok("publisher", "a publisher is running");
    } else {
      findings.hint(
          Level.WARNING,
          "no_publisher",
          "capture is installed and no publisher is running, so the log grows",
          "start one, or remove capture: pgwarren uninstall --primary URL");
    }
  }

  private void eventTrigger(Session session, boolean installed) throws SQLException {
    Optional<Boolean> enabled =
        session.first(
            "SELECT evtenabled = 'A' FROM pg_event_trigger WHERE evtname = 'pgwarren_ddl'",
            row -> row.getBoolean(1));
    if (enabled.isPresent() && !enabled.get()) {
      findings.sql(
          Level.WARNING,
          "event_trigger_disabled",
          "the event trigger pgwarren_ddl does not always fire",
          ENABLE);
    } else if (enabled.isPresent()
        || (!installed && session.holds("SELECT current_setting('is_superuser')::boolean"))) {
      findings.ok("event_trigger", "schema changes are followed by an event trigger");
    } else {
      findings.add(
          Level.NOTE,
          "catalog_watch",
          "with no event trigger, the publisher finds schema changes by watching the catalog",
          installed
              ? "CREATE EVENT TRIGGER pgwarren_ddl ON ddl_command_end EXECUTE FUNCTION pgwarren.follow_ddl();\n"
                  + ENABLE
              : null,
          "this works; an event trigger, which needs a superuser, captures a new table from its first row");
    }
  }

  private List<TablePatterns.Pattern> patterns(Session session, boolean installed)
      throws SQLException {
    TablePatterns given = settings.tables();
    if (given != null) {
      for (String message : given.unmatched(Allowlist.candidates(session))) {
        findings.hint(
            Level.WARNING,
            "pattern_unmatched",
            message,
            "correct it in --tables or primary.tables");
      }
      return given.patterns();
    }
    if (installed) {
      return session.list(
          "SELECT negated, schema_like, name_like FROM pgwarren.pattern",
          row -> new TablePatterns.Pattern(row.getBoolean(1), row.getString(2), row.getString(3)));
    }
    findings.hint(
        Level.NOTE,
        "all_tables",
        "no tables were named, so all are checked",
        "choose some with --tables");
    return TablePatterns.all().patterns();
  }

  private static boolean wasExcluded(Session session, ColumnName column) throws SQLException {
    return session.holds(
        "SELECT true FROM pgwarren.excluded_column WHERE (schema_name, table_name, column_name) = (?, ?, ?)",
        column.table().schema(),
        column.table().name(),
        column.column());
  }
}
