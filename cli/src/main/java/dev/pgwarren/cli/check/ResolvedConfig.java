package dev.pgwarren.cli.check;

import dev.pgwarren.applier.ApplierSettings;
import dev.pgwarren.applier.policy.Rule;
import dev.pgwarren.cli.config.Layers;
import dev.pgwarren.cli.config.Rules;
import dev.pgwarren.cli.config.Settings;
import dev.pgwarren.cli.relay.RelayFile;
import dev.pgwarren.cli.yaml.Node;
import dev.pgwarren.cli.yaml.Units;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.ColumnName;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.publisher.PublisherSettings;
import dev.pgwarren.publisher.stream.StreamSettings;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import org.yaml.snakeyaml.DumperOptions;
import org.yaml.snakeyaml.Yaml;

/** The config as the commands will understand it, with defaults filled in and no secrets. */
final class ResolvedConfig {
  private ResolvedConfig() {}

  static Map<String, Object> of(Layers layers, Node file) {
    if (RelayFile.isForeign(file)) {
      return Map.of("routes", RelayFile.describe(layers, file));
    }
    Settings settings = new Settings(layers, file);
    Map<String, Object> config = new LinkedHashMap<>();
    config.put("stream", settings.choices().mainStream());
    if (settings.hasBroker()) {
      config.put("broker", settings.broker().toString());
    }
    putHttp(config, settings.http());
    if (settings.hasPrimary() || file.get("primary").isPresent()) {
      config.put("primary", primary(settings));
    }
    Map<String, Object> replicas = new LinkedHashMap<>();
    settings.appliers().forEach(applier -> replicas.put(applier.name(), replica(applier, file)));
    if (!replicas.isEmpty()) {
      config.put("replicas", replicas);
    }
    if (file.get("routes").isPresent()) {
      config.put("routes", RelayFile.describe(layers, file));
    }
    if (config.size() == 1) {
      throw Failure.usage("there is nothing to check")
          .hint("name a config file with -c, or pass --primary, --broker or --replica");
    }
    return config;
  }

  static String yaml(Map<String, Object> config) {
    DumperOptions options = new DumperOptions();
    options.setDefaultFlowStyle(DumperOptions.FlowStyle.BLOCK);
    options.setSplitLines(false);
    options.setDereferenceAliases(true);
    return new Yaml(options).dump(config);
  }

  private static Map<String, Object> primary(Settings settings) {
    Map<String, Object> primary = new LinkedHashMap<>();
    primary.put("url", settings.primary().toString());
    Node entry = settings.file().get("primary");
    putHttp(primary, entry.get("http"));
    if (settings.hasPublishedTables()
        || !Set.of("url", "http").containsAll(entry.entries().keySet())) {
      PublisherSettings publisher = settings.publisher();
      primary.put("tables", publisher.tables().texts());
      primary.put("objects", publisher.objects().name().toLowerCase(Locale.ROOT));
      primary.put("capture", publisher.capture().name().toLowerCase(Locale.ROOT));
      primary.put(
          "exclude-columns",
          publisher.excludeColumns().stream().map(ColumnName::toString).toList());
      primary.put("max-log-size", Units.sizeText(publisher.maxLogSize()));
      primary.put("copy-readers", publisher.copy().readers());
      primary.put("copy-rate", Units.sizeText(publisher.copy().rate()));
      Map<String, Object> streams = new LinkedHashMap<>();
      publisher
          .streams()
          .forEach(
              stream ->
                  streams.put(
                      stream.name(), stream(stream, entry.get("streams").get(stream.name()))));
      if (!streams.isEmpty()) {
        primary.put("streams", streams);
      }
    }
    return primary;
  }

  private static Map<String, Object> stream(StreamSettings stream, Node entry) {
    Map<String, Object> shown = new LinkedHashMap<>();
    for (String key : List.of("for-each", "mask-secret", "mask-secret-file")) {
      if (entry.get(key).isPresent()) {
        shown.put(key, entry.get(key).verbatim().text());
      }
    }
    shown.put("tables", stream.tables().texts());
    Map<String, Object> rules = new LinkedHashMap<>();
    Rules.ofStreamAsWritten(entry.get("rules"))
        .forEach(
            (table, rule) -> {
              Map<String, Object> keys =
                  rule(new Rule(null, rule.where(), rule.drop(), rule.set(), rule.keep()));
              if (rule.follow() != null) {
                keys.put("follow", Sql.name(rule.follow()));
              }
              rules.put(table.toString(), keys);
            });
    shown.put("rules", rules);
    return shown;
  }

  private static Map<String, Object> replica(ApplierSettings applier, Node file) {
    Map<String, Object> rules = new LinkedHashMap<>();
    Rules.asWritten(file.get("replicas").get(applier.name()).get("rules"))
        .forEach((table, rule) -> rules.put(table.toString(), rule(rule)));
    Map<String, Object> replica = new LinkedHashMap<>();
    replica.put("url", applier.replica().toString());
    Node entry = file.get("replicas").get(applier.name());
    if (entry.get("stream").isPresent()) {
      replica.put("stream", applier.stream());
    }
    if (entry.get("broker").isPresent()) {
      replica.put("broker", String.valueOf(applier.broker()));
    }
    putHttp(replica, entry.get("http"));
    replica.put("tables", applier.tables().texts());
    replica.put("objects", applier.objects().name().toLowerCase(Locale.ROOT));
    replica.put("rules", rules);
    replica.put("schema", applier.schema().name().toLowerCase(Locale.ROOT));
    replica.put("on-conflict", applier.onConflict().name().toLowerCase(Locale.ROOT));
    // Giving it also turns on the tables that travel whole, so the default is not spelled out.
    if (applier.verify().explicit()) {
      replica.put(
          "verify-every",
          applier.verify().every().toString().substring(2).toLowerCase(Locale.ROOT));
    }
    replica.put("on-difference", applier.verify().onDifference().name().toLowerCase(Locale.ROOT));
    replica.put("replace", applier.replace());
    replica.put("adopt", applier.copy().adopt());
    replica.put("read-only", applier.readOnly());
    replica.put("max-queue-size", Units.sizeText(applier.maxQueueSize()));
    replica.put("copy-workers", applier.copy().workers());
    replica.put("compress", applier.copy().compress());
    return replica;
  }

  private static void putHttp(Map<String, Object> section, Node address) {
    if (address.isPresent()) {
      section.put("http", address.text());
    }
  }

  private static Map<String, Object> rule(Rule rule) {
    Map<String, Object> shown = new LinkedHashMap<>();
    if (rule.into() != null) {
      shown.put("into", rule.into().toString());
    }
    if (rule.where() != null) {
      shown.put("where", rule.where());
    }
    if (rule.keep() == null) {
      shown.put("drop", rule.drop());
    } else {
      shown.put("keep", rule.keep());
    }
    shown.put("set", rule.set());
    return shown;
  }
}
