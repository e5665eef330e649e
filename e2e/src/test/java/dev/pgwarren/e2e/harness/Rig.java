package dev.pgwarren.e2e.harness;

import dev.pgwarren.sandbox.broker.Broker;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import dev.pgwarren.sandbox.postgres.Role;
import java.nio.file.Path;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.concurrent.CopyOnWriteArrayList;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.extension.AfterAllCallback;
import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.BeforeAllCallback;
import org.junit.jupiter.api.extension.ExtensionContext;

/**
 * Owns a test's databases and processes, and prints the processes' logs when the test fails.
 * Registered in an instance field, it clears up after each test; in a static field, after the
 * class.
 */
public final class Rig implements BeforeAllCallback, AfterEachCallback, AfterAllCallback {
  private static final int LOG_TAIL = 12_000;

  private final Deque<AutoCloseable> owned = new ConcurrentLinkedDeque<>();
  private final List<Child> processes = new CopyOnWriteArrayList<>();
  private final Path folder = Folders.create("test");
  private @Nullable String classId;
  private boolean forking;

  /** Makes every run a process, for tests that are about processes throughout. */
  public Rig forking() {
    forking = true;
    return this;
  }

  /** A new database on the shared primary server, as the superuser. */
  public Db primary() {
    return database(Shared.primaryServer(), "primary", PostgresServer.SUPERUSER);
  }

  /** A new database on the shared replica server, as the superuser. */
  public Db replica() {
    return database(Shared.replicaServer(), "replica", PostgresServer.SUPERUSER);
  }

  /** A new database on the shared primary server, as the new plain role that owns it. */
  public Db plainPrimary() {
    PostgresServer server = Shared.primaryServer();
    return database(server, "primary", server.createRole(Shared.uniqueName("owner")));
  }

  /** A new database on the shared replica server, as the new plain role that owns it. */
  public Db plainReplica() {
    PostgresServer server = Shared.replicaServer();
    return database(server, "replica", server.createRole(Shared.uniqueName("owner")));
  }

  public Broker broker() {
    return Shared.broker();
  }

  /** Describes a run of pgwarren. */
  public Launch pgwarren(String... args) {
    Launch launch = new Launch(this, folder, args);
    return forking ? launch.forked() : launch;
  }

  /** Writes a file, such as a config file, in the folder where the processes run. */
  public Path file(String name, String text) {
    return Folders.write(folder.resolve(name), text);
  }

  /** Closes a server, proxy or connection at the end, the latest first. */
  public <T extends AutoCloseable> T own(T resource) {
    owned.push(resource);
    return resource;
  }

  /** Starts a process that is killed at the end, and whose log is shown on failure. */
  public Child start(Command command) {
    return watch(command.start());
  }

  Child watch(Child child) {
    processes.add(child);
    return child;
  }

  @Override
  public void beforeAll(ExtensionContext context) {
    if (classId == null) {
      classId = context.getUniqueId();
    }
  }

  @Override
  public void afterEach(ExtensionContext context) throws Exception {
    printLogsOnFailure(context);
    if (classId == null) {
      clear();
    }
  }

  @Override
  public void afterAll(ExtensionContext context) throws Exception {
    printLogsOnFailure(context);
    if (context.getUniqueId().equals(classId)) {
      clear();
    }
  }

  private Db database(PostgresServer server, String prefix, Role owner) {
    Db db = server.createDatabase(Shared.uniqueName(prefix), owner);
    own(() -> server.dropDatabase(db.name()));
    return db;
  }

  private void printLogsOnFailure(ExtensionContext context) {
    if (context.getExecutionException().isEmpty()) {
      return;
    }
    for (Child child : processes) {
      String log = child.log();
      System.err.printf(
          "--- %s: %s (%s)%n%s%n",
          context.getDisplayName(),
          child,
          child.isAlive() ? "running" : "exit " + child.awaitExit().exitCode(),
          log.substring(Math.max(0, log.length() - LOG_TAIL)));
    }
  }

  private void clear() throws Exception {
    processes.forEach(owned::push);
    processes.clear();
    Exception first = null;
    while (!owned.isEmpty()) {
      try {
        owned.pop().close();
      } catch (Exception e) {
        first = first == null ? e : first;
      }
    }
    if (first != null) {
      throw first;
    }
  }
}
