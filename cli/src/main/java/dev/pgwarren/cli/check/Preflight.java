package dev.pgwarren.cli.check;

import dev.pgwarren.applier.ApplierSettings;
import dev.pgwarren.applier.OtherReplicas;
import dev.pgwarren.applier.other.jdbc.JdbcAdmin;
import dev.pgwarren.applier.postgres.check.ReplicaCheck;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.cli.config.Layers;
import dev.pgwarren.cli.config.Settings;
import dev.pgwarren.cli.relay.RelayFile;
import dev.pgwarren.cli.relay.RouteCheck;
import dev.pgwarren.cli.yaml.Node;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.check.BrokerProbe;
import dev.pgwarren.common.check.Finding;
import dev.pgwarren.common.check.Findings;
import dev.pgwarren.common.check.PrimaryOutline;
import dev.pgwarren.common.connect.Broker;
import dev.pgwarren.common.connect.OtherDatabase;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.rabbitmq.ApplierBrokerCheck;
import dev.pgwarren.common.rabbitmq.PublisherBrokerCheck;
import dev.pgwarren.publisher.check.PrimaryCheck;
import dev.pgwarren.publisher.stream.StreamCheck;
import dev.pgwarren.publisher.stream.StreamSettings;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** Chooses the checks that the flags and the config file make possible, and runs them all. */
final class Preflight {
  private final Settings settings;
  private final List<Finding> all;

  private Preflight(Settings settings, List<Finding> all) {
    this.settings = settings;
    this.all = all;
  }

  static List<Finding> run(Layers layers, Node file) {
    List<Finding> all = new ArrayList<>();
    RouteCheck routes = new RouteCheck(layers, file);
    if (!RelayFile.isForeign(file)) {
      new Preflight(new Settings(layers, file), all).replication();
    }
    routes.run(all);
    if (all.isEmpty()) {
      throw Failure.usage("there is nothing to check")
          .hint("name a config file with -c, or pass --primary, --broker or --replica");
    }
    return all;
  }

  private void replication() {
    boolean named = settings.name().isPresent() || !settings.replicaNames().isEmpty();
    boolean hasReplicas = settings.hasReplicaUrl() || !settings.replicaNames().isEmpty();
    if (settings.file().get("routes").isPresent()
        && !settings.hasPublishedTables()
        && !hasReplicas) {
      return; // The primary and the broker are only the relay's.
    }
    Optional<Broker> broker =
        settings.hasBroker() ? Optional.of(settings.broker()) : Optional.empty();
    boolean streamGiven =
        settings.layers().get("stream", settings.file().get("stream")).isPresent();
    String stream = settings.choices().mainStream();
    boolean further = settings.choices().isFurther(settings.stream());
    Map<String, Catalog> shown = new HashMap<>();
    Optional<PrimaryOutline> outline = Optional.empty();
    if (hasReplicas) {
      appliers(stream, named); // A wrong config fails before anything is contacted.
    }
    if (settings.hasPrimary()) {
      PrimaryCheck.Settings wanted =
          new PrimaryCheck.Settings(
              streamGiven || settings.hasPublishedTables() ? stream : null,
              settings.hasPublishedTables() ? settings.publishedTables() : null,
              settings.excludedColumns(),
              settings.publishedObjects(),
              settings.hasCapture() || settings.hasPublishedTables() ? settings.capture() : null);
      PrimaryCheck.Seen seen =
          PrimaryCheck.run(settings.primary(), wanted, new Findings("primary", all));
      outline = seen.outline();
      stream = wanted.stream() == null ? seen.stream().orElse(stream) : stream;
      List<StreamSettings> streams = settings.name().isPresent() ? List.of() : settings.streams();
      for (StreamSettings each : outline.isEmpty() ? List.<StreamSettings>of() : streams) {
        if (!settings.layers().flags().containsKey("stream")
            || !further
            || each.mayBe(settings.stream())) {
          new StreamCheck(stream, streams, each, new Findings("stream " + each.name(), all))
              .run(settings.primary(), outline.get().tables(), further ? settings.stream() : null)
              .ifPresent(catalog -> shown.put(each.name(), catalog));
        }
      }
    }
    // With a replica's name, the broker user is that applier's, who need not be able to publish.
    String main = stream;
    stream = further ? settings.stream() : main;
    List<String> names = settings.name().map(List::of).orElse(settings.replicaNames());
    if (broker.isPresent()) {
      if (settings.name().isEmpty() && settings.hasPrimary()) {
        PublisherBrokerCheck.run(
            broker.get(), stream, new Findings("broker, as the publisher", all));
        for (StreamSettings each : settings.streams()) {
          if (each.forEach() == null) {
            PublisherBrokerCheck.further(
                broker.get(), each.name(), new Findings("broker, for stream " + each.name(), all));
          }
        }
      } else if (names.isEmpty()) {
        BrokerProbe.visit(broker.get(), new Findings("broker", all), "", probe -> {});
      }
    }
    for (String name : names) {
      if (settings.hasBroker(name)) {
        ApplierBrokerCheck.run(
            settings.broker(name),
            settings.file().get("replicas").get(name).get("stream").text(stream),
            name,
            new Findings("broker, as replica " + name, all));
      }
    }
    Optional<PrimaryOutline> seenOutline = outline;
    List<Finding> ofPrimary = new ArrayList<>();
    int place = (int) all.stream().filter(finding -> finding.part().equals("primary")).count();
    for (ApplierSettings applier :
        hasReplicas ? appliers(stream, named) : List.<ApplierSettings>of()) {
      Findings findings = new Findings(named ? "replica " + applier.name() : "replica", all);
      boolean confined = !applier.stream().equals(main);
      Optional<PrimaryOutline> offered =
          !confined
              ? outline
              : shown.entrySet().stream()
                  .filter(entry -> StreamSettings.mayBe(entry.getKey(), applier.stream()))
                  .findFirst()
                  .flatMap(
                      entry ->
                          seenOutline.map(
                              whole -> whole.shaped(applier.stream(), entry.getValue())));
      if (applier.replica().other().isPresent()) {
        other(applier, named, offered, findings);
      } else {
        ReplicaCheck.run(applier, named, offered, findings);
        if (outline.isPresent() && !confined) {
          PromotionCheck.run(settings, applier, findings, new Findings("primary", ofPrimary));
        }
      }
    }
    all.addAll(place, ofPrimary.stream().distinct().toList());
  }

  private static void other(
      ApplierSettings applier, boolean named, Optional<PrimaryOutline> outline, Findings findings) {
    OtherDatabase database = applier.replica().other().orElseThrow();
    findings.attempt(() -> OtherReplicas.requireApplicable(applier, database));
    findings.attempt(
        () -> {
          try (JdbcAdmin admin = new JdbcAdmin(OtherReplicas.dialect(database))) {
            Selection.Settings chosen = new Selection.Settings(applier.tables(), applier.rules());
            admin.check(
                applier.stream(),
                named ? applier.name() : null,
                outline
                    .map(primary -> new Selection(primary.tables(), chosen, Map.of()))
                    .orElse(null),
                applier.takesOver(),
                findings);
          }
        });
  }

  // An applier needs a name and a broker, and the check of its database uses neither.
  private List<ApplierSettings> appliers(String stream, boolean named) {
    Map<String, List<String>> flags = new HashMap<>(settings.layers().flags());
    flags.put("stream", List.of(stream));
    flags.put("broker", List.of("amqp://unused.invalid"));
    if (!named) {
      flags.put("name", List.of("unnamed"));
    }
    if (settings.hasPrimary() && settings.name().isEmpty()) {
      flags.keySet().removeAll(List.of("tables", "objects")); // They are the primary's.
    }
    return new Settings(new Layers(flags, settings.layers().env()), settings.file()).appliers();
  }
}
