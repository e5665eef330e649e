package dev.pgwarren.cli.page;

import dev.pgwarren.cli.report.Amounts;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.stream.Collectors;

/** A line chart of the recent past, as SVG. */
final class Chart {
  private static final int LEFT = 48;
  private static final int WIDTH = 462;
  private static final int TOP = 10;
  private static final int HEIGHT = 130;
  private static final int COLOURS = 6;

  /** A value, and how many seconds ago it held. */
  record Point(double age, double value) {}

  record Line(String name, List<Point> points) {}

  private Chart() {}

  /** Draws the last {@code span} seconds. */
  static Html of(String title, double span, List<Line> lines) {
    List<Point> all = lines.stream().flatMap(line -> line.points().stream()).toList();
    double top = roundUp(all.stream().mapToDouble(Point::value).max().orElse(0));

    List<Html> marks = new ArrayList<>();
    for (int i = 0; i <= 2; i++) {
      int y = TOP + HEIGHT - HEIGHT * i / 2;
      marks.add(
          Html.of(
              "<path class='grid' d='M{} {}h{}'/><text x='{}' y='{}' text-anchor='end'>{}</text>",
              LEFT,
              y,
              WIDTH,
              LEFT - 8,
              y + 4,
              label(top * i / 2)));
    }
    List<Html> legend = new ArrayList<>();
    for (int i = 0; i < lines.size(); i++) {
      String points =
          lines.get(i).points().stream()
              .map(
                  point ->
                      String.format(
                          Locale.ROOT,
                          "%.1f,%.1f",
                          LEFT + WIDTH * Math.max(0, 1 - point.age() / span),
                          TOP + HEIGHT * (1 - point.value() / top)))
              .collect(Collectors.joining(" "));
      marks.add(Html.of("<polyline class='c{}' points='{}'/>", i % COLOURS, points));
      legend.add(Html.of("<span><i class='c{}'></i>{}</span>", i % COLOURS, lines.get(i).name()));
    }
    return Html.of(
        """
        <figure><h2>{}</h2>
        <svg viewBox='0 0 520 162' role='img' aria-label='{}'>{}
        <text x='48' y='158'>{} ago</text><text x='510' y='158' text-anchor='end'>now</text></svg>
        <figcaption>{}</figcaption></figure>
        """,
        title,
        title,
        marks,
        span < 120 ? Math.round(span) + " s" : Amounts.seconds(span),
        legend);
  }

  // To 1, 2, 4, 6 or 8 times a power of ten, all of which halve neatly.
  private static double roundUp(double most) {
    double unit = Math.pow(10, Math.floor(Math.log10(Math.max(1, most))));
    return most <= unit ? unit : 2 * unit * Math.ceil(most / unit / 2);
  }

  private static String label(double value) {
    if (value >= 1e6) {
      return label(value / 1e6) + "M";
    }
    return value >= 1000
        ? label(value / 1000) + "k"
        : BigDecimal.valueOf(value).stripTrailingZeros().toPlainString();
  }
}
