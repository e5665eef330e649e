package dev.pgwarren.cli.config;

import dev.pgwarren.applier.ApplierSettings;
import dev.pgwarren.applier.policy.CopyPolicy;
import dev.pgwarren.applier.policy.OnConflict;
import dev.pgwarren.applier.policy.SchemaPolicy;
import dev.pgwarren.applier.policy.VerifyPolicy;
import dev.pgwarren.cli.yaml.Node;
import dev.pgwarren.cli.yaml.Units;
import dev.pgwarren.common.catalog.ObjectScope;
import dev.pgwarren.common.connect.Broker;
import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.ColumnName;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.common.text.Nearest;
import dev.pgwarren.publisher.PublisherSettings;
import dev.pgwarren.publisher.capture.CaptureKind;
import dev.pgwarren.publisher.control.CopyLimits;
import dev.pgwarren.publisher.stream.StreamSettings;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.slf4j.LoggerFactory;

/** A command's settings. Each is resolved when asked for, and fails if it is wrong or missing. */
public final class Settings {
  private static final long MB = 1L << 20;

  private final Layers layers;
  private final Node file;

  public Settings(Layers layers, Node file) {
    this.layers = layers;
    this.file =
        file.allowKeys(
            "stream", "broker", "http", "primary", "replicas", "routes", "databases", "brokers");
  }

  public Layers layers() {
    return layers;
  }

  public Node file() {
    return file;
  }

  public Choices choices() {
    return new Choices(this);
  }

  public String stream() {
    return layers.get("stream", file.get("stream")).optional(Settings::checkName).orElse("main");
  }

  public List<StreamSettings> streams() {
    return new StreamEntries(primaryEntry().get("streams")).read(choices().mainStream());
  }

  public boolean hasBroker() {
    return layers.get("broker", file.get("broker")).isPresent();
  }

  public boolean hasBroker(String replica) {
    return layers.get("broker", own(replicaKeys(replica), "broker")).isPresent();
  }

  public Broker broker() {
    return broker(layers.require("broker", file.get("broker"), "broker"));
  }

  /** The broker as this replica's applier reaches it. */
  public Broker broker(String replica) {
    return broker(layers.require("broker", own(replicaKeys(replica), "broker"), "broker"));
  }

  private static Broker broker(Node broker) {
    List<String> urls = broker.texts();
    return broker.locate(() -> Broker.parse(urls, broker.secretFile()));
  }

  /** The address to serve at, for a process with no entry of its own. It may be absent. */
  public Node http() {
    return layers.get("http", file.get("http"));
  }

  public Node publisherHttp() {
    return layers.get("http", own(primaryEntry(), "http"));
  }

  public Node http(String replica) {
    return layers.get("http", own(replicaKeys(replica), "http"));
  }

  // A key of one process overrides the file's.
  private Node own(Node entry, String key) {
    return entry.get(key).isPresent() ? entry.get(key) : file.get(key);
  }

  public boolean hasPrimary() {
    return layers.get("primary", primaryEntry().get("url")).isPresent();
  }

  public Database primary() {
    return database("primary", layers.require("primary", primaryEntry().get("url"), "primary.url"));
  }

  /** Whether tables are chosen for the primary, as {@link #publisher} needs. */
  public boolean hasPublishedTables() {
    return layers.get("tables", primaryEntry().get("tables")).isWritten();
  }

  public PublisherSettings publisher() {
    Node entry = primaryEntry();
    return new PublisherSettings(
        choices().mainStream(),
        primary(),
        hasBroker() ? broker() : null,
        publishedTables(),
        excludedColumns(),
        size(layers.get("max-log-size", entry.get("max-log-size")), 10 * 1024 * MB, MB),
        false,
        publishedObjects(),
        copyLimits(entry),
        capture(),
        streams());
  }

  public CaptureKind capture() {
    return layers
        .get("capture", primaryEntry().get("capture"))
        .choice(CaptureKind.class, CaptureKind.TRIGGERS);
  }

  public boolean hasCapture() {
    return layers.get("capture", primaryEntry().get("capture")).isPresent();
  }

  public ObjectScope publishedObjects() {
    return layers
        .get("objects", primaryEntry().get("objects"))
        .choice(ObjectScope.class, ObjectScope.TABLES);
  }

  private CopyLimits copyLimits(Node entry) {
    Node rate = layers.get("copy-rate", entry.get("copy-rate"));
    return new CopyLimits(
        (int)
            layers
                .get("copy-readers", entry.get("copy-readers"))
                .number(CopyLimits.DEFAULT.readers(), 1, 256),
        rate.size(0) == 0 ? 0 : size(rate, 0, CopyLimits.LOWEST_RATE));
  }

  public TablePatterns publishedTables() {
    return patterns(layers.require("tables", primaryEntry().get("tables"), "primary.tables"));
  }

  public List<ColumnName> excludedColumns() {
    return layers.get("exclude-columns", primaryEntry().get("exclude-columns")).items().stream()
        .flatMap(item -> item.as(ColumnName::parseAll).stream())
        .distinct()
        .toList();
  }

  /** The {@code --tables} flag alone, for a command that works on some of a replica's tables. */
  public TablePatterns tables() {
    List<String> given = layers.flags().get("tables");
    return given == null ? TablePatterns.all() : patterns(Node.of("--tables", given));
  }

  /** The replica that {@code --name} chooses, if any. */
  public Optional<String> name() {
    return layers.get("name").optional(Settings::checkName);
  }

  /** The replicas in the config file. */
  public List<String> replicaNames() {
    return file.get("replicas").entries().entrySet().stream()
        .map(entry -> entry.getValue().locate(() -> checkName(entry.getKey())))
        .toList();
  }

  /** Whether {@code --replica} or its variable is set. */
  public boolean hasReplicaUrl() {
    return layers.get("replica").isPresent();
  }

  /** The database of {@code --replica}, else that of the replica which {@code --name} chooses. */
  public Database replica() {
    if (hasReplicaUrl() && name().isEmpty()) {
      return database("replica", layers.get("replica"));
    }
    String name = choices().requireName();
    return replica(name, layers, replicaEntry(name));
  }

  /** The settings of the one replica that this command is about. */
  public ApplierSettings applier() {
    return applier(choices().requireName(), layers, true);
  }

  /** The replica that the flags choose, else every one in the file. */
  public List<ApplierSettings> appliers() {
    if (name().isPresent() || hasReplicaUrl()) {
      return List.of(applier());
    }
    Layers fileOnly = new Layers(Map.of(), Map.of());
    return replicaNames().stream().map(name -> applier(name, fileOnly, true)).toList();
  }

  /**
   * The same replicas, for appliers beside the publisher. They need no broker, and the flags apply
   * to each, but for those that say what is published.
   */
  public List<ApplierSettings> localAppliers() {
    Layers over = layers.without("tables", "objects");
    List<String> names =
        name().isPresent() || hasReplicaUrl() ? List.of(choices().requireName()) : replicaNames();
    if (names.isEmpty()) {
      layers.require("replica", Node.absent(), "replicas");
    }
    names.forEach(choices()::requireIntendedStream);
    return names.stream().map(name -> applier(name, over, false)).toList();
  }

  /** The same, with these values for the settings of the stream and the primary that it lacks. */
  public Settings withDefaults(Map<String, List<String>> defaults) {
    Map<String, List<String>> flags = new HashMap<>(layers.flags());
    defaults.forEach(
        (flag, values) -> {
          Node entry = flag.equals("stream") ? file : primaryEntry();
          if (flag.equals("stream") && !values.isEmpty()) {
            flags.put(Choices.PRIMARYS_STREAM, values);
          }
          if (!layers.get(flag, entry.get(flag)).isWritten() && !values.isEmpty()) {
            flags.put(flag, values);
          }
        });
    return new Settings(new Layers(flags, layers.env()), file);
  }

  private ApplierSettings applier(String name, Layers over, boolean remote) {
    Node entry = replicaEntry(name);
    Node tables = over.get("tables", entry.get("tables"));
    return new ApplierSettings(
        choices().streamOf(name),
        name,
        replica(name, over, entry),
        remote && hasBroker(name) ? broker(name) : null,
        tables.isWritten() ? patterns(tables) : TablePatterns.all(),
        Rules.read(entry.get("rules")),
        over.get("schema", entry.get("schema")).choice(SchemaPolicy.class, SchemaPolicy.FOLLOW),
        over.get("on-conflict", entry.get("on-conflict"))
            .choice(OnConflict.class, OnConflict.OVERWRITE),
        over.get("replace", entry.get("replace")).bool(false),
        size(over.get("max-queue-size", entry.get("max-queue-size")), 64 * MB, 1024),
        over.get("read-only", entry.get("read-only")).bool(false),
        over.get("objects", entry.get("objects")).choice(ObjectScope.class, ObjectScope.ALL),
        copyPolicy(over, entry),
        verifyPolicy(over, entry));
  }

  private static VerifyPolicy verifyPolicy(Layers over, Node entry) {
    Node every = over.get("verify-every", entry.get("verify-every"));
    return new VerifyPolicy(
        every.duration(VerifyPolicy.DEFAULT.every()),
        every.isPresent(),
        over.get("on-difference", entry.get("on-difference"))
            .choice(VerifyPolicy.OnDifference.class, VerifyPolicy.DEFAULT.onDifference()));
  }

  private static CopyPolicy copyPolicy(Layers over, Node entry) {
    return new CopyPolicy(
        (int)
            over.get("copy-workers", entry.get("copy-workers"))
                .number(CopyPolicy.DEFAULT.workers(), 1, CopyPolicy.MOST_WORKERS),
        over.get("adopt", entry.get("adopt")).bool(false),
        over.get("compress", entry.get("compress")).bool(false));
  }

  private Database replica(String name, Layers over, Node entry) {
    Node url = over.require("replica", entry.get("url"), "replicas." + name + ".url");
    return database("replica \"" + name + '"', url);
  }

  private Node primaryEntry() {
    return file.get("primary")
        .allowKeys(
            "url",
            "http",
            "tables",
            "objects",
            "capture",
            "exclude-columns",
            "max-log-size",
            "copy-readers",
            "copy-rate",
            "streams");
  }

  private Node replicaEntry(String name) {
    Node replicas = file.get("replicas");
    if (replicas.isPresent() && !replicas.get(name).isWritten()) {
      String advice = Nearest.hint(name, replicas.entries().keySet());
      if (!hasReplicaUrl()) {
        throw replicas.error("there is no replica \"" + name + '"').hint(advice);
      }
      LoggerFactory.getLogger(Settings.class)
          .warn("the config file has no replica \"{}\", so no rules apply; {}", name, advice);
    }
    return replicaKeys(name);
  }

  Node replicaKeys(String name) {
    return file.get("replicas")
        .get(name)
        .allowKeys(
            "url",
            "stream",
            "broker",
            "http",
            "tables",
            "objects",
            "rules",
            "schema",
            "on-conflict",
            "verify-every",
            "on-difference",
            "replace",
            "adopt",
            "read-only",
            "max-queue-size",
            "copy-workers",
            "compress");
  }

  private Database database(String what, Node url) {
    return url.as(text -> Database.parse(what, text, layers.env(), url.secretFile()));
  }

  static TablePatterns patterns(Node tables) {
    tables.items().forEach(item -> item.as(text -> TablePatterns.parse(List.of(text))));
    List<String> texts = tables.texts();
    return tables.locate(() -> TablePatterns.parse(texts));
  }

  private static long size(Node node, long fallback, long least) {
    long size = node.size(fallback);
    if (size < least) {
      throw node.error("the size must be at least " + Units.sizeText(least))
          .hint("a number without a unit means bytes");
    }
    return size;
  }

  // These names go into queue names, and into the regular expressions of broker permissions.
  static String checkName(String name) {
    if (!name.strip().matches("[A-Za-z0-9_-]{1,63}")) {
      throw Failure.usage("this is not a valid name")
          .hint("use up to 63 letters, digits, underscores and hyphens");
    }
    return name.strip();
  }
}
