package dev.pgwarren.cli.migrate;

import dev.pgwarren.applier.postgres.check.ReplicaCheck;
import dev.pgwarren.cli.carry.Carry;
import dev.pgwarren.cli.migrate.MigrationPlanner.Action;
import dev.pgwarren.cli.migrate.MigrationPlanner.Step;
import dev.pgwarren.cli.report.Amounts;
import dev.pgwarren.cli.sync.Mixup;
import dev.pgwarren.common.check.Finding;
import dev.pgwarren.common.check.Finding.Level;
import dev.pgwarren.common.check.Findings;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.publisher.PublisherSettings;
import dev.pgwarren.publisher.check.PrimaryCheck;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * What a run would do, and all that is in its way, as {@code --dry-run} prints it.
 *
 * @param primary the database that takes the writes now
 * @param size null if no switch lies ahead, or a URL names the wrong database
 * @param findings their part is "old" or "new"
 */
record Plan(
    String oldDatabase,
    String newDatabase,
    End primary,
    List<PlannedStep> steps,
    Carry.@Nullable Estimate size,
    long errors,
    List<Finding> findings) {
  // True of a replica in general, and not of one that migrate feeds.
  private static final Set<String> BESIDE_THE_POINT =
      Set.of("no_publisher", "tables_unchecked", "never_replicated");

  record PlannedStep(String step, String text) {}

  /** Changes nothing. */
  static Plan of(Move move, Survey survey, List<Action> actions) throws SQLException {
    List<Finding> findings = new ArrayList<>();
    Carry.Estimate size = null;
    for (Action action : actions) {
      if (action.step() == Step.SWITCH && !mixedUp(move, survey, findings)) {
        size = examine(move, survey, action.to(), findings);
      }
    }
    return new Plan(
        move.database(End.OLD).toString(),
        move.database(End.NEW).toString(),
        MigrationPlanner.primary(survey.facts()),
        actions.stream()
            .map(
                each ->
                    new PlannedStep(each.step().name().toLowerCase(Locale.ROOT), text(each, move)))
            .toList(),
        size,
        findings.stream().filter(finding -> finding.level() == Level.ERROR).count(),
        findings);
  }

  // A move replaces the new database's owner, grants and settings, and some of the plan's fixes
  // destroy. So a database that is in use gets this error, and no other advice.
  private static boolean mixedUp(Move move, Survey survey, List<Finding> into) throws SQLException {
    if (survey.facts().recorded()) {
      return false;
    }
    Mixup mixup;
    try (Session old = move.open(End.OLD);
        Session next = move.open(End.NEW)) {
      mixup = Mixup.of(old, next);
    }
    Findings findings = new Findings(End.NEW.text(), into);
    boolean meant = move.applying().takesOver() || survey.record().hadReplica();
    if (mixup.same()) {
      findings.hint(
          Level.ERROR, "is_primary", "this database is the primary itself", "check --replica");
      return true;
    } else if (mixup.exchanged() || !(meant || mixup.otherTables().isEmpty())) {
      findings.hint(
          Level.ERROR,
          "has_other_tables",
          "it has tables that the old database lacks: " + mixup.otherTablesText(),
          mixup.exchanged()
              ? "the old one has no table at all, so --primary and --replica may be exchanged"
              : "check --replica, and move into an empty database\n"
                  + "or give --adopt: those tables stay, and the database gets the old one's owner, grants and settings");
      return true;
    }
    return false;
  }

  private static Carry.Estimate examine(Move move, Survey survey, End to, List<Finding> into)
      throws SQLException {
    MigrationRecord record = survey.record();
    PublisherSettings publisher = move.publisher(record, to.other());
    List<Finding> all = new ArrayList<>();
    Findings onPrimary = new Findings("primary", all);
    PrimaryCheck.Seen seen =
        PrimaryCheck.run(
            publisher.primary(),
            new PrimaryCheck.Settings(
                record.stream(),
                publisher.tables(),
                List.of(),
                publisher.objects(),
                publisher.capture()),
            onPrimary);
    ReplicaCheck.run(move.applier(record, to), false, seen.outline(), new Findings("replica", all));
    try (Session primary = move.open(to.other());
        Session replica = move.open(to)) {
      Carry carry = new Carry(primary, replica);
      boolean begun = survey.facts().recorded();
      onPrimary.attempt(
          () -> Bystanders.examine(primary, publisher, record.name(to), begun, onPrimary));
      onPrimary.attempt(() -> carry.obstacles().stream().map(Plan::withItsName).forEach(all::add));
      onPrimary.attempt(() -> all.addAll(carry.warnings()));
      for (End end : End.values()) {
        all.stream()
            .filter(each -> each.part().equals("primary") == (end != to))
            .filter(
                each -> each.level() != Level.OK && !BESIDE_THE_POINT.contains(each.condition()))
            .map(
                f ->
                    new Finding(
                        f.level(), end.text(), f.condition(), f.message(), f.sql(), f.hint()))
            .distinct()
            .forEach(into::add);
      }
      return carry.estimate();
    }
  }

  // The condition of such a warning is the name of the lack that it will become.
  private static Finding withItsName(Finding f) {
    return f.level() != Level.WARNING || f.hint() != null
        ? f
        : new Finding(
            f.level(),
            f.part(),
            f.condition(),
            f.message(),
            f.sql(),
            "there is no switch until this is mended, or --without " + f.condition());
  }

  String text() {
    StringBuilder text = new StringBuilder();
    text.append("old: ").append(oldDatabase).append(primary == End.OLD ? ", the primary\n" : "\n");
    text.append("new: ").append(newDatabase).append(primary == End.NEW ? ", the primary\n" : "\n");
    if (size != null) {
      text.append(
          "size: %s, %s%s%n"
              .formatted(
                  Amounts.count(size.tables(), "table"),
                  size.rows() == 0 ? "" : "about " + Amounts.count(size.rows(), "row") + ", ",
                  Amounts.bytes(size.bytes())));
      if (size.largeObjects() > 0) {
        text.append(
            "      %s, %s; comparing them adds about %s to the pause%n"
                .formatted(
                    Amounts.count(size.largeObjects(), "large object"),
                    Amounts.bytes(size.largeObjectBytes()),
                    Amounts.seconds(size.pauseSeconds())));
      }
    }
    text.append(steps.isEmpty() ? "\nthere is nothing to do\n" : "\nplan\n");
    for (int i = 0; i < steps.size(); i++) {
      text.append("  %d. %s%n".formatted(i + 1, steps.get(i).text()));
    }
    String part = "";
    for (Finding finding : findings) {
      if (!finding.part().equals(part)) {
        part = finding.part();
        text.append("\non the ").append(part).append(" database\n");
      }
      text.append(
          "  %-7s  %s"
              .formatted(finding.level().text(), finding.message().indent(11).stripLeading()));
      text.append(finding.sql() == null ? "" : finding.sql().indent(13));
      text.append(
          finding.hint() == null
              ? ""
              : ("hint: " + finding.hint().replace("\n", "\n      ")).indent(11));
    }
    return text.toString();
  }

  private static String text(Action action, Move move) {
    String to = "the " + action.to().text() + " database";
    String from = "the " + action.to().other().text() + " database";
    List<String> hooks = move.hooks().flags();
    return switch (action.step()) {
      case ABORT_SWITCH -> "give up the interrupted switch to " + to + ", and run --on-abort";
      case COMPLETE_SWITCH -> "complete the switch to " + to + ", and run --after-switch if owed";
      case CHECK -> "check both databases";
      case RECORD -> "record the migration in " + to;
      case COPY -> "capture changes in " + from + ", copy what " + to + " lacks, and follow";
      case CARRY -> "carry large objects, roles and settings";
      case VERIFY -> move.verifyRows() ? "compare the rows" : "do not compare the rows";
      case ANALYZE -> "analyze " + to;
      case ASK -> "compare the schema, say whether the application could switch, and ask";
      case SWITCH ->
          "fence %s, and open %s; %s"
              .formatted(
                  from,
                  to,
                  hooks.isEmpty()
                      ? "with no hooks, writes fail until you move the application"
                      : "with " + String.join(", ", hooks));
      case FEED -> "feed " + to + " from " + from + ", until stopped";
      case CLOSE -> "end the migration, with " + from + " as the primary";
      case CLEAN_OLD -> "remove what migrate installed in the old database";
      case CLEAN_NEW -> "remove what migrate installed in the new database";
    };
  }
}
