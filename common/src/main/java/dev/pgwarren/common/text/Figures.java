package dev.pgwarren.common.text;

import java.util.Locale;

/** Sizes and times as people read them, the same in every locale. */
public final class Figures {
  private Figures() {}

  public static String seconds(double seconds) {
    if (seconds < 120) {
      return String.format(Locale.ROOT, "%.1f s", seconds);
    }
    return seconds < 7200
        ? Math.round(seconds / 60) + " min"
        : String.format(Locale.ROOT, "%.1f h", seconds / 3600);
  }

  public static String bytes(long bytes) {
    double megabytes = (double) bytes / (1 << 20);
    return megabytes < 1024
        ? String.format(Locale.ROOT, "%.1f MB", megabytes)
        : String.format(Locale.ROOT, "%.1f GB", megabytes / 1024);
  }
}
