package dev.pgwarren.cli.admin;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.applier.OtherReplicas;
import dev.pgwarren.applier.other.jdbc.JdbcAdmin;
import dev.pgwarren.applier.postgres.admin.ReplicaAdmin;
import dev.pgwarren.cli.config.Flags;
import dev.pgwarren.cli.config.Settings;
import dev.pgwarren.cli.report.Confirmation;
import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.install.Component;
import dev.pgwarren.publisher.admin.CaptureAdmin;
import dev.pgwarren.publisher.capture.InstallationStore;
import dev.pgwarren.publisher.plan.Installation;
import dev.pgwarren.publisher.stream.StreamStore;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;

/** {@code pgwarren uninstall}. */
@Command(
    name = "uninstall",
    description = "Remove pgwarren from a primary or a replica. Your tables and rows stay.",
    footer = {
      "  pgwarren uninstall --primary postgres://warren@db1/shop",
      "  pgwarren uninstall --replica postgres://warren@db2/shop --yes"
    })
public final class UninstallCommand implements Callable<Integer> {
  @Mixin final OnPrimary on = new OnPrimary();
  @Mixin final Flags.Replica replica = new Flags.Replica();
  @Mixin final Flags.Stream stream = new Flags.Stream();
  @Mixin final Flags.Broker broker = new Flags.Broker();
  @Mixin final Timeout timeout = new Timeout();
  @Mixin final Confirmation confirmation = new Confirmation();

  private List<String> furtherStreams = List.of();

  private record Removal(String part, String effect, Session.Work work) {}

  @Override
  public Integer call() throws SQLException {
    Settings settings = on.settings();
    Set<String> flags = settings.layers().flags().keySet();
    if (flags.contains("primary") && (flags.contains("replica") || flags.contains("name"))) {
      throw Failure.usage("uninstall works on one database")
          .hint("pass either --primary, or --replica or --name");
    }
    boolean ofReplica =
        !flags.contains("primary") && (settings.hasReplicaUrl() || settings.name().isPresent());
    Database database = ofReplica ? settings.replica() : settings.primary();
    String only = flags.contains("stream") ? settings.stream() : null;
    if (ofReplica && database.other().isPresent()) {
      try (JdbcAdmin admin = new JdbcAdmin(OtherReplicas.dialect(database.other().get()))) {
        List<String> streams =
            admin.streams().stream().filter(name -> only == null || name.equals(only)).toList();
        String effect =
            "its position in "
                + streams
                + " and its skipped rows; to be a replica again it needs a new copy";
        return remove(
            database,
            streams.isEmpty()
                ? List.of()
                : List.of(new Removal("replica", effect, () -> admin.remove(streams))),
            null);
      }
    }
    try (Session session = database.open("command")) {
      String published = ofReplica ? null : publishedStream(session);
      return remove(database, removals(session, ofReplica, only), published);
    }
  }

  // Null where no exchanges are this database's to remove. A restored dump's are the original's.
  private @Nullable String publishedStream(Session session) throws SQLException {
    Settings settings = on.settings();
    if (Component.CAPTURE.isInstalled(session) && !new CaptureAdmin(session).inert()) {
      Installation installation = InstallationStore.read(session);
      if (!installation.ended() && installation.stream() != null) {
        furtherStreams = new StreamStore(session).names();
        return installation.stream();
      }
    }
    return settings.layers().flags().containsKey("broker") ? settings.stream() : null;
  }

  private int remove(Database database, List<Removal> removals, @Nullable String published)
      throws SQLException {
    if (!removals.isEmpty()) {
      confirmation.confirm(
          removals.stream()
              .map(r -> "  " + r.effect())
              .collect(joining("\n", "From " + database + ", this removes:\n", "")));
    }
    for (Removal removal : removals) {
      removal.work().run();
    }
    List<String> parts = new ArrayList<>(removals.stream().map(Removal::part).toList());
    ExchangeRemoval exchanges =
        published == null ? ExchangeRemoval.NONE : ExchangeRemoval.run(on.settings(), published);
    if (exchanges.removed()) {
      furtherStreams.forEach(further -> ExchangeRemoval.run(on.settings(), further));
      parts.add("exchanges");
    }
    String left = exchanges.left();
    on.output()
        .print(
            left == null
                ? Map.of("removed", parts)
                : Map.of("removed", parts, "note", left.strip()),
            () ->
                (parts.isEmpty()
                        ? "there is nothing to remove"
                        : "removed: " + String.join(", ", parts))
                    + (left == null ? "" : "\n" + left));
    return 0;
  }

  // A database can be a replica of one stream and the primary of another. Each keeps its own.
  private List<Removal> removals(Session session, boolean ofReplica, @Nullable String onlyStream)
      throws SQLException {
    List<Removal> removals = new ArrayList<>();
    ReplicaAdmin admin = new ReplicaAdmin(session);
    if (Component.REPLICA.isInstalled(session) && (ofReplica || !admin.active())) {
      List<String> streams =
          admin.streams().stream()
              .filter(name -> onlyStream == null || name.equals(onlyStream))
              .toList();
      if (!streams.isEmpty() || admin.streams().isEmpty()) {
        removals.add(
            new Removal(
                "replica",
                "its position in "
                    + streams
                    + " and "
                    + admin.skippedRows(streams)
                    + " skipped rows; to be a replica again it needs a new copy",
                () -> admin.remove(streams)));
      }
    }
    CaptureAdmin capture = new CaptureAdmin(session);
    if (Component.CAPTURE.isInstalled(session) && (!ofReplica || capture.inert())) {
      removals.add(
          new Removal(
              "capture",
              "the capture triggers, any replication slot or fence, and the change log; what replicas have not received will never reach them, nor pgwarren rescue",
              () -> capture.remove(timeout.start(on.settings(), Duration.ofMinutes(5)))));
    }
    if (!ofReplica && Component.RELAY.isInstalled(session)) {
      removals.add(
          new Removal(
              "relay",
              "the relay's triggers, waiting events and dead letters; calls to pgwarren.emit will fail",
              () -> Component.RELAY.uninstall(session)));
    }
    return removals;
  }
}
