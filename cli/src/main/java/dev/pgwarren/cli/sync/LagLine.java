package dev.pgwarren.cli.sync;

import dev.pgwarren.cli.report.Amounts;
import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.common.process.StatusLine;
import dev.pgwarren.common.process.Worker;
import dev.pgwarren.publisher.admin.PrimaryStatus;
import dev.pgwarren.publisher.admin.PrimaryStatus.ReplicaStatus;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.stream.Collectors;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Shows the replicas' lag: on a terminal's last line each second, unless a copy's progress is
 * there, and elsewhere in the log, once a minute if it has changed.
 */
final class LagLine implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(LagLine.class);

  private final Database primary;
  private final List<String> names;
  private final boolean terminal = StatusLine.available();
  private final Shutdown stop = new Shutdown();
  private String logged = "";

  /** The {@code names} are the replicas of this process. */
  LagLine(Database primary, List<String> names) {
    this.primary = primary;
    this.names = names;
  }

  void start() {
    Worker.start("lag", this::run);
  }

  /** Keeps off the terminal meanwhile, as for a question. */
  synchronized void hideDuring(Runnable work) {
    StatusLine.clear();
    work.run();
  }

  private void run() {
    while (stop.sleep(rest())) {
      try (Session session = primary.open("monitor")) {
        do {
          show(PrimaryStatus.read(session).replicas());
        } while (stop.sleep(rest()));
      } catch (SQLException | Failure e) {
        LOG.debug("the lag cannot be read", e); // The publisher reports the primary's faults.
        StatusLine.clear();
      }
    }
  }

  private Duration rest() {
    return Duration.ofSeconds(terminal ? 1 : logged.isEmpty() ? 5 : 60);
  }

  private synchronized void show(List<ReplicaStatus> all) {
    List<ReplicaStatus> replicas = all.stream().filter(one -> names.contains(one.name())).toList();
    if (stop.requested() || replicas.isEmpty()) {
      return;
    }
    String text = replicas.stream().map(LagLine::text).collect(Collectors.joining("; "));
    if (terminal && replicas.stream().allMatch(replica -> replica.copy() == null)) {
      StatusLine.show(text);
    } else if (!terminal && !text.equals(logged)) {
      logged = text;
      LOG.info("{}", text);
    }
  }

  private static String text(ReplicaStatus replica) {
    String state = replica.name() + ": " + replica.state();
    if (replica.lagChanges() > 0) {
      return "%s, %s and %s behind"
          .formatted(
              state,
              Amounts.seconds(replica.lagSeconds()),
              Amounts.count(replica.lagChanges(), "change"));
    }
    return replica.state().equals("streaming") ? state + ", up to date" : state;
  }

  @Override
  public void close() {
    stop.request();
    StatusLine.clear();
  }
}
