package dev.pgwarren.bench.report;

import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** A group of bars for each metric that has a goal and a rival. Each group has its own scale. */
public final class Chart {
  private static final List<String> COLOURS =
      List.of(
          "#0b6bcb", "#c76e00", "#7d8590", "#b9c0c8", "#8fbce8", "#8c6d31", "#4c9a2a", "#8250df",
          "#1b998b");
  private static final int LEFT = 110;
  private static final int LONGEST = 520;
  private static final int LINE = 20;

  private Chart() {}

  public static String svg(Results results) {
    StringBuilder body = new StringBuilder();
    int y = 4;
    for (Metric metric : results.metrics()) {
      Map<String, Double> medians = new LinkedHashMap<>();
      for (String contender : Results.CONTENDERS) {
        results.median(metric, contender).ifPresent(value -> medians.put(contender, value));
      }
      if (metric.baseline().isEmpty() || metric.goal() == Metric.Goal.NONE || medians.size() < 2) {
        continue;
      }
      String better = metric.goal() == Metric.Goal.AT_LEAST ? "longer" : "shorter";
      body.append(text(10, y += LINE, "bold", metric.title() + ": " + better + " is better"));
      double largest = Collections.max(medians.values());
      for (Map.Entry<String, Double> bar : medians.entrySet()) {
        int width = (int) Math.max(1, LONGEST * bar.getValue() / largest);
        String colour = COLOURS.get(Results.CONTENDERS.indexOf(bar.getKey()));
        y += LINE;
        body.append(text(10, y, "normal", bar.getKey().replace("none", "no replication")))
            .append(
                "<rect x='%d' y='%d' width='%d' height='15' fill='%s'/>\n"
                    .formatted(LEFT, y - 12, width, colour))
            .append(text(LEFT + width + 6, y, "normal", Metric.format(bar.getValue())));
      }
      y += LINE / 2;
    }
    return """
        <svg xmlns='http://www.w3.org/2000/svg' width='720' height='%d' font-family='sans-serif' font-size='13'>
        <title>pgwarren against other replicators</title>
        <rect width='100%%' height='100%%' fill='white'/>
        %s</svg>
        """
        .formatted(y + 4, body);
  }

  private static String text(int x, int y, String weight, String words) {
    return "<text x='%d' y='%d' font-weight='%s'>%s</text>\n"
        .formatted(x, y, weight, words.replace("&", "&amp;").replace("<", "&lt;"));
  }
}
