package dev.pgwarren.publisher;

import dev.pgwarren.publisher.control.RivalWatch;
import com.rabbitmq.client.Channel;
import com.rabbitmq.client.Connection;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.process.Health;
import dev.pgwarren.common.process.Retry;
import dev.pgwarren.common.process.Scope;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.common.process.Worker;
import dev.pgwarren.common.wire.Topology;
import dev.pgwarren.publisher.batch.BatchCutter;
import dev.pgwarren.publisher.control.ControlConsumer;
import dev.pgwarren.publisher.registry.ControlState;
import dev.pgwarren.publisher.send.LiveStream;
import dev.pgwarren.publisher.send.LogReader;
import java.io.IOException;
import java.sql.SQLException;
import java.util.concurrent.TimeoutException;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The publisher's side of the broker. Batches go on being cut and cleaned while this is down. */
record BrokerWorker(
    PublisherSettings settings, BatchCutter cutter, Supplier<ControlState> state, Health health) {
  private static final Logger LOG = LoggerFactory.getLogger(BrokerWorker.class);

  void run(Shutdown stop) {
    Retry.onPrimary("broker", stop, health, working -> connect(stop, working));
  }

  private void connect(Shutdown stop, Runnable working)
      throws SQLException, IOException, TimeoutException, InterruptedException {
    Topology topology = new Topology(settings.stream());
    try (Scope scope = new Scope()) {
      // An alarm blocks a connection that publishes, so the control queue is read on another.
      Connection sending =
          scope.add(settings.broker().open("pgwarren publisher " + settings.stream()));
      Connection receiving =
          scope.add(settings.broker().open("pgwarren control " + settings.stream()));
      sending.addBlockedListener(
          reason -> {
            LOG.warn("the broker has paused publishing: {}; changes wait in the log", reason);
            health.failing("broker alarm", reason);
          },
          () -> health.working("broker alarm"));
      scope.onClose(() -> health.working("broker alarm"));
      Channel in = receiving.createChannel();
      topology.declareExchanges(in);

      Session registry = scope.add(settings.primary().open("registry"));
      ControlConsumer control =
          new ControlConsumer(
              settings.primary(),
              registry,
              sending.createChannel(),
              topology,
              cutter,
              settings.copy(),
              state);
      scope.onClose(control::close);
      sending.addBlockedListener(reason -> control.paused(true), () -> control.paused(false));
      LiveStream live =
          new LiveStream(sending.createChannel(), topology, cutter.recent(), control.flowControl());
      RivalWatch rivals =
          new RivalWatch(
              sending.createChannel(),
              topology,
              settings.primary().toString(),
              () -> state.get().installation(),
              registry);
      rivals.join(receiving.createChannel());
      control.listen(in);
      LogReader log = new LogReader(scope.add(settings.primary().open("stream")));
      Worker streaming = scope.start("stream", () -> live.run(log, stop));
      working.run();
      LOG.info("publishing stream {} to {}", settings.stream(), settings.broker());
      while (!stop.requested() && streaming.running()) {
        if (!in.isOpen() || !sending.isOpen()) {
          throw new IOException("the connection to the broker was lost");
        }
        rivals.work();
        control.work(in);
      }
    }
  }
}
