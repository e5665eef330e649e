package dev.pgwarren.cli.page;

import dev.pgwarren.cli.report.Amounts;
import dev.pgwarren.common.rabbitmq.Topology;
import dev.pgwarren.common.wire.Report;
import dev.pgwarren.publisher.admin.PrimaryStatus;
import dev.pgwarren.publisher.admin.PrimaryStatus.ReplicaStatus;
import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** Renders one view. The addresses are without their secrets. */
record PageBody(String stream, String primary, @Nullable String broker, View view) {
  private static final DateTimeFormatter TIME =
      DateTimeFormatter.ofPattern("yyyy-MM-dd HH:mm:ss 'UTC'", Locale.ROOT)
          .withZone(ZoneOffset.UTC);

  Html render() {
    return Html.of(
        """
        <!doctype html>
        <html lang='en'><head><meta charset='utf-8'><meta name='viewport' content='width=device-width'>
        <title>{} · pgwarren</title><link rel='icon' href='data:,'>
        <link rel='stylesheet' href='page.css'><script src='page.js' defer></script></head>
        <body><p id='lost' class='alarm' role='alert' hidden>The publisher does not answer. This is the last that it showed.</p>
        <main><header><h1>pgwarren <b>{}</b></h1>{}<time>{}</time></header>
        {}{}{}{}<div class='charts'>{}{}</div>{}
        <footer><a href='metrics'>metrics</a> <a href='health'>health</a></footer></main></body></html>
        """,
        stream,
        stream,
        verdict(),
        time(view.at()),
        alarms(),
        topology(),
        replicas(),
        streams(),
        lag(),
        throughput(),
        lastError());
  }

  private Html verdict() {
    long streaming =
        view.replicas().stream().filter(replica -> replica.state().equals("streaming")).count();
    if (view.unreadable() != null
        || !view.problems().isEmpty()
        || !view.uncaptured().isEmpty()
        || view.replicas().stream().anyMatch(replica -> replica.differingTables() > 0)) {
      return badge("stopped", "needs attention");
    }
    return badge(
        streaming > 0 && streaming == view.replicas().size() ? "streaming" : "offline",
        streaming + " of " + view.replicas().size() + " streaming");
  }

  private List<Html> alarms() {
    List<String> alarms = new ArrayList<>();
    if (view.unreadable() != null) {
      String age =
          view.samples().isEmpty()
              ? ""
              : "\nThe figures are from "
                  + time(view.samples().get(view.samples().size() - 1).at())
                  + ".";
      alarms.add("The primary's status cannot be read: " + view.unreadable() + age);
    }
    view.problems()
        .forEach(
            (part, reason) -> {
              boolean named = part.equals("capture") && !view.uncaptured().isEmpty();
              if (!named && !reason.equals(view.unreadable())) {
                alarms.add(part + ": " + reason);
              }
            });
    if (!view.uncaptured().isEmpty()) {
      alarms.add(
          String.join(
              "\n", view.uncaptured().stream().map(PrimaryStatus.Uncaptured::text).toList()));
    }
    if (view.status() != null && view.status().fenced()) {
      alarms.add("A promotion has fenced this primary against writes.");
    }
    return alarms.stream().map(text -> Html.of("<p class='alarm'>{}</p>", text)).toList();
  }

  private Html topology() {
    PrimaryStatus status = view.status();
    String facts =
        status == null
            ? ""
            : String.format(
                Locale.ROOT,
                "%s, batch %,d\nlog %s%s%s",
                Amounts.count(status.tables(), "table"),
                status.batch(),
                Amounts.bytes(status.logBytes()),
                status.heldBy() == null ? "" : ", held back by " + status.heldBy(),
                status.slot() == null ? "" : "\nslot: " + Amounts.slot(status.slot()));
    List<Html> leaves =
        view.replicas().stream()
            .map(
                replica ->
                    Html.of(
                        "<li class='{}'><b>{}</b> {}</li>",
                        replica.state(),
                        replica.name(),
                        replica.state()))
            .toList();
    return Html.of(
        """
        <section class='topology{}' aria-label='Topology'>
        <div class='node {}'><h2>Primary</h2><code>{}</code><p>{}</p></div><hr>
        {}<ul>{}</ul></section>
        """,
        broker == null ? " direct" : "",
        view.unreadable() == null ? "streaming" : "stopped",
        primary,
        facts,
        brokerNode(),
        leaves.isEmpty()
            ? Html.of("<li>{}</li>", status == null ? "replicas unknown" : "no replica has joined")
            : leaves);
  }

  private Html brokerNode() {
    if (broker == null) {
      return Html.NOTHING;
    }
    boolean well = view.problems().keySet().stream().noneMatch(part -> part.startsWith("broker"));
    return Html.of(
        "<div class='node {}'><h2>Broker</h2><code>{}</code><p>exchange {}</p></div><hr>",
        !well ? "stopped" : view.unreadable() == null ? "streaming" : "unknown",
        broker,
        new Topology(stream).liveExchange());
  }

  private Html replicas() {
    if (view.replicas().isEmpty()) {
      return Html.NOTHING;
    }
    return Html.of(
        """
        <section class='replicas'><table><thead><tr><th>Replica<th>State<th>Batch<th>Lag<th>Changes behind<th>Conflicts<th>Last found equal<th>Last report</thead>
        {}</table></section>
        """,
        view.replicas().stream().map(PageBody::replica).toList());
  }

  // Without the cause of a stop, which can quote a hidden row.
  private Html streams() {
    if (view.streams().isEmpty()) {
      return Html.NOTHING;
    }
    return Html.of(
        "<section><h2>Further streams</h2><p>{}</p></section>",
        view.streams().stream()
            .map(
                one ->
                    Html.of(
                        "{} ",
                        one.problem() == null
                            ? badge("streaming", one.name())
                            : badge("stopped", one.name() + ": not served")))
            .toList());
  }

  private static Html replica(ReplicaStatus replica) {
    List<Html> details = new ArrayList<>();
    Report.Progress copy = replica.copy();
    if (copy != null) {
      details.add(
          Html.of(
              "<progress value='{}' max='{}'></progress> {}",
              Math.round(1000 * copy.fraction()),
              1000,
              Amounts.progress(copy)));
    }
    if (replica.explanation() != null) {
      details.add(Html.of("<pre>{}</pre>", replica.explanation()));
    }
    return Html.of(
        """
        <tbody><tr><th>{}<td>{}<td data-label='Batch'>{}<td data-label='Lag'>{}<td data-label='Changes behind'>{}\
        <td data-label='Conflicts'>{}<td data-label='Last found equal'>{}<td data-label='Last report'>{} ago{}</tbody>
        """,
        replica.name(),
        replica.differingTables() > 0
            ? badge("stopped", replica.state() + ", differs")
            : badge(replica.state(), replica.state()),
        replica.batch() == null ? "–" : Amounts.count(replica.batch()),
        View.hasLag(replica) ? Amounts.seconds(replica.lagSeconds()) : "unknown",
        Amounts.count(replica.lagChanges()),
        Amounts.count(replica.conflictCount()),
        replica.lastEqualAt() == null
            ? "–"
            : time(Instant.parse(replica.lastEqualAt()).toEpochMilli()),
        Amounts.seconds(replica.seenSecondsAgo()),
        details.stream()
            .map(detail -> Html.of("<tr><td><td colspan='7' class='detail'>{}", detail))
            .toList());
  }

  private Html lag() {
    List<Chart.Line> lines = new ArrayList<>();
    for (ReplicaStatus replica : view.replicas()) {
      List<Chart.Point> points = new ArrayList<>();
      for (View.Sample sample : view.samples()) {
        Double lag = sample.lags().get(replica.name());
        if (lag != null) {
          points.add(new Chart.Point(age(sample), lag));
        }
      }
      lines.add(new Chart.Line(replica.name(), points));
    }
    return Chart.of("Lag, in seconds", span(), lines);
  }

  private Html throughput() {
    List<Chart.Point> points = new ArrayList<>();
    for (int i = 1; i < view.samples().size(); i++) {
      View.Sample from = view.samples().get(i - 1);
      View.Sample to = view.samples().get(i);
      double rate =
          (to.published() - from.published()) * 1000 / (double) Math.max(1, to.at() - from.at());
      if (i == 1) {
        points.add(new Chart.Point(age(from), rate));
      }
      points.add(new Chart.Point(age(to), rate));
    }
    return Chart.of(
        "Throughput, in changes a second",
        span(),
        List.of(new Chart.Line("sent by this publisher", points)));
  }

  private Html lastError() {
    View.Incident error = view.lastError();
    return Html.of(
        "<section><h2>Last error</h2>{}</section>",
        error == null
            ? Html.of("<p>None since this publisher started.</p>")
            : Html.of("<p>Last seen at {}</p><pre>{}</pre>", time(error.at()), error.text()));
  }

  private double span() {
    return Math.max(60, view.samples().isEmpty() ? 0 : age(view.samples().get(0)));
  }

  private double age(View.Sample sample) {
    return Math.max(0, (double) (view.at() - sample.at()) / 1000);
  }

  private static Html badge(String state, String text) {
    return Html.of("<span class='badge {}'>{}</span>", state, text);
  }

  private static String time(long millis) {
    return TIME.format(Instant.ofEpochMilli(millis));
  }
}
