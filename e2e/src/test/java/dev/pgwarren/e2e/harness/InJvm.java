package dev.pgwarren.e2e.harness;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pgwarren.cli.Main;
import dev.pgwarren.cli.config.Caller;
import dev.pgwarren.common.process.Context;
import dev.pgwarren.common.process.Health;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.common.process.Timings;
import dev.pgwarren.sandbox.host.Task;
import java.io.PrintWriter;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/**
 * A run of pgwarren on threads of the test's JVM. It has ended once its command has returned and
 * all of its threads are gone. Each connection has a thread, so none of those is left either.
 */
final class InJvm implements Task {
  // What the launcher gives a process.
  private static final long HEAP = 1L << 30;
  private static final Duration LAST_THREAD = Duration.ofSeconds(30);
  // The JDK and the drivers start these for the whole JVM, in whichever run needs them first.
  private static final Pattern SHARED =
      Pattern.compile("ForkJoinPool.*|CompletableFutureDelay.*|PostgreSQL-JDBC-.*|MariaDb-.*");

  private final ThreadGroup threads = new ThreadGroup("pgwarren");
  private final Shutdown shutdown = new Shutdown();
  private final Console console;
  private final Thread reaper;
  private volatile int exitCode = 1;
  private volatile List<Thread> survivors = List.of();

  InJvm(List<String> args, Map<String, String> env, Timings timings, Console console) {
    this.console = console;
    Context context = new Context(shutdown, new Health(), timings, HEAP);
    Thread main = daemon(threads, "main", () -> run(args, env, context));
    reaper = daemon(Thread.currentThread().getThreadGroup(), "reaper", () -> reap(main));
  }

  @Override
  public boolean isAlive() {
    return reaper.isAlive();
  }

  @Override
  public boolean awaitEnd(Duration limit) throws InterruptedException {
    TimeUnit.NANOSECONDS.timedJoin(reaper, limit.toNanos());
    return !isAlive();
  }

  @Override
  public int exitCode() {
    if (!survivors.isEmpty()) {
      throw new IllegalStateException("threads have outlived their command:" + stacks());
    }
    return exitCode;
  }

  @Override
  public String stacks() {
    return remaining().stream()
        .map(thread -> "\n  " + thread.getName() + ": " + frames(thread))
        .distinct()
        .collect(Collectors.joining());
  }

  /** The innermost frame, and pgwarren's own. */
  private static List<String> frames(Thread thread) {
    StackTraceElement[] all = thread.getStackTrace();
    return IntStream.range(0, all.length)
        .filter(i -> i == 0 || all[i].getClassName().startsWith("dev.pgwarren."))
        .limit(6)
        .mapToObj(i -> all[i].getFileName() + ":" + all[i].getLineNumber())
        .toList();
  }

  @Override
  public void terminate() {
    daemon(threads, "stop", shutdown::request);
  }

  @Override
  public void end() throws InterruptedException {
    terminate();
    long deadline = System.nanoTime() + 2 * LAST_THREAD.toNanos();
    // Only the commands that serve heed a request to stop.
    while (!awaitEnd(Duration.ofMillis(200))) {
      threads.interrupt();
      if (System.nanoTime() - deadline > 0) {
        survivors = remaining();
        break;
      }
    }
    exitCode();
  }

  @Override
  public ProcessHandle handle() {
    throw new IllegalStateException(
        "this run of pgwarren is in the test's JVM; to kill or signal it, start it with forked()");
  }

  private void run(List<String> args, Map<String, String> env, Context context) {
    console.attach();
    PrintWriter out = new PrintWriter(console.out(), true, UTF_8);
    PrintWriter err = new PrintWriter(console.err(), true, UTF_8);
    exitCode = Main.run(new Caller(env, context, false), out, err, args.toArray(String[]::new));
  }

  /** Does for the command's other threads what the end of a process would do. */
  private void reap(Thread main) {
    try {
      main.join();
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
    console.close();
    long deadline = System.nanoTime() + LAST_THREAD.toNanos();
    while (!remaining().isEmpty() && System.nanoTime() - deadline < 0) {
      remaining().forEach(Thread::interrupt);
      LockSupport.parkNanos(5_000_000);
    }
    survivors = remaining();
  }

  private List<Thread> remaining() {
    Thread[] all = new Thread[threads.activeCount() + 16];
    return Arrays.stream(all, 0, threads.enumerate(all))
        .filter(thread -> !SHARED.matcher(thread.getName()).matches())
        .toList();
  }

  private static Thread daemon(ThreadGroup group, String name, Runnable work) {
    Thread thread = new Thread(group, work, name);
    thread.setDaemon(true);
    thread.start();
    return thread;
  }
}
