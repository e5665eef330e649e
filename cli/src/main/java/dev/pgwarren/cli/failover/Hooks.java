package dev.pgwarren.cli.failover;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.common.process.Ticker;
import java.io.IOException;
import java.io.InputStream;
import java.net.URLDecoder;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The user's shell commands round a switch. None is logged or stored: it may hold a password. */
public final class Hooks {
  private static final Logger LOG = LoggerFactory.getLogger(Hooks.class);
  private static final Pattern URL =
      Pattern.compile("(?s)postgres://(.*)@([^@/]*)/(.*?)(?:\\?sslmode=[a-z-]+)?");

  enum Hook {
    BEFORE_SWITCH,
    AFTER_SWITCH,
    ON_ABORT;

    String text() {
      return name().toLowerCase(Locale.ROOT).replace('_', '-');
    }
  }

  private final Map<Hook, String> commands;
  private final Map<String, String> env;

  Hooks(Map<Hook, String> commands, Map<String, String> env) {
    this.commands = commands;
    this.env = env;
  }

  /** The flags that were given. */
  public List<String> flags() {
    return commands.keySet().stream().map(hook -> "--" + hook.text()).toList();
  }

  boolean has(Hook hook) {
    return commands.containsKey(hook);
  }

  /** The same hooks, told of the two primaries. */
  Hooks between(@Nullable Database old, Database next) {
    Map<String, String> all = new HashMap<>(env);
    if (old != null) {
      describe("PGWARREN_OLD_", old, all);
    }
    describe("PGWARREN_NEW_", next, all);
    return new Hooks(commands, all);
  }

  /** Runs the hook, if it was given, to its end. Throws {@link Failure} unless it exits with 0. */
  void run(Hook hook) {
    run(hook, Duration.ZERO, new Shutdown());
  }

  /** The same, but ends it after {@code limit}, unless that is zero, or on a request to stop. */
  void run(Hook hook, Duration limit, Shutdown stop) {
    String command = commands.get(hook);
    if (command == null) {
      return;
    }
    LOG.info("running --{}", hook.text());
    Ticker patience = Ticker.after(limit);
    try {
      Integer code =
          execute(hook, command, () -> stop.requested() || (!limit.isZero() && patience.expired()));
      if (code == null) {
        throw failed(
            hook, stop.requested() ? "was stopped" : "did not end in " + limit.toSeconds() + " s");
      } else if (code != 0) {
        throw failed(hook, "failed with exit code " + code);
      }
    } catch (IOException e) {
      throw failed(hook, "could not be run").detail(Faults.describe(e));
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw failed(hook, "was interrupted");
    }
  }

  // Its output goes to a file. A pipe would break if we were killed, and end the hook half way.
  private @Nullable Integer execute(Hook hook, String command, BooleanSupplier cutShort)
      throws IOException, InterruptedException {
    Path file = Files.createTempFile("pgwarren-hook", ".log");
    ProcessBuilder builder =
        new ProcessBuilder("/bin/sh", "-c", command)
            .redirectErrorStream(true)
            .redirectOutput(file.toFile());
    builder.environment().putAll(env);
    builder.environment().put("PGWARREN_HOOK", hook.text());
    try (InputStream output = Files.newInputStream(file)) {
      Process process = builder.start();
      Files.delete(file);
      process.getOutputStream().close();
      boolean ended;
      do {
        ended = process.waitFor(100, TimeUnit.MILLISECONDS);
        new String(output.readAllBytes(), StandardCharsets.UTF_8)
            .lines()
            .forEach(line -> LOG.info("{}: {}", hook.text(), line));
      } while (!ended && !cutShort.getAsBoolean());
      if (ended) {
        return process.exitValue();
      }
      List<ProcessHandle> children = process.descendants().toList();
      process.destroyForcibly().waitFor();
      children.forEach(ProcessHandle::destroyForcibly);
      return null;
    } finally {
      Files.deleteIfExists(file);
    }
  }

  private static Failure failed(Hook hook, String how) {
    return Failure.of(Condition.HOOK_FAILED, "--" + hook.text() + " " + how);
  }

  // Several hosts and their ports are separated by commas, as for libpq.
  private static void describe(String prefix, Database database, Map<String, String> into) {
    into.put(prefix + "PRIMARY", database.toString());
    Matcher url = URL.matcher(database.toString());
    if (url.matches()) {
      List<String> addresses = List.of(url.group(2).split(",", -1));
      into.put(prefix + "USER", url.group(1));
      into.put(prefix + "DATABASE", url.group(3));
      into.put(
          prefix + "HOST",
          addresses.stream()
              .map(each -> each.replaceAll(":\\d+$|[\\[\\]]", ""))
              .map(
                  host ->
                      host.startsWith("%") ? URLDecoder.decode(host, StandardCharsets.UTF_8) : host)
              .collect(joining(",")));
      into.put(
          prefix + "PORT",
          addresses.stream().map(each -> each.replaceFirst(".*:", "")).collect(joining(",")));
    }
  }
}
