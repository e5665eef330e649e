package dev.pgwarren.cli.page;

import dev.pgwarren.cli.report.Printable;
import java.util.List;
import java.util.stream.Collectors;

/** Markup. Text gets into it only through {@link #of}, which escapes it. */
final class Html {
  static final Html NOTHING = new Html("");

  private final String markup;

  private Html(String markup) {
    this.markup = markup;
  }

  /**
   * Fills each {@code {}} of a template with markup, a list of markup, or any other value as text.
   */
  static Html of(String template, Object... values) {
    String[] pieces = template.split("\\{}", -1);
    if (pieces.length != values.length + 1) {
      throw new IllegalArgumentException(values.length + " values do not fit " + template);
    }
    StringBuilder out = new StringBuilder(pieces[0]);
    for (int i = 0; i < values.length; i++) {
      out.append(markup(values[i])).append(pieces[i + 1]);
    }
    return new Html(out.toString());
  }

  private static String markup(Object value) {
    if (value instanceof Html html) {
      return html.markup;
    } else if (value instanceof List<?> list) {
      return list.stream().map(Html::markup).collect(Collectors.joining());
    }
    return Printable.text(value.toString())
        .replace("&", "&amp;")
        .replace("<", "&lt;")
        .replace(">", "&gt;")
        .replace("\"", "&quot;")
        .replace("'", "&#39;");
  }

  @Override
  public String toString() {
    return markup;
  }
}
