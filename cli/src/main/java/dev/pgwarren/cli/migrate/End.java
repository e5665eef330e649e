package dev.pgwarren.cli.migrate;

import com.fasterxml.jackson.annotation.JsonValue;
import java.util.Locale;

/** One of a migration's two databases. It keeps its name whichever of them is the primary. */
enum End {
  OLD,
  NEW;

  End other() {
    return this == OLD ? NEW : OLD;
  }

  @JsonValue
  String text() {
    return name().toLowerCase(Locale.ROOT);
  }
}
