package dev.pgwarren.cli.yaml;

import dev.pgwarren.common.failure.Failure;
import java.math.BigDecimal;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Reads truth values, numbers, sizes and durations as people write them. */
public final class Units {
  private static final String AMOUNT = "(\\d{1,18}(?:\\.\\d{1,9})?)\\h*";
  private static final Pattern SIZE = Pattern.compile(AMOUNT + "(?:([kmgt])(?:i?b|i)?|b|bytes?)?");
  private static final Pattern SPAN = Pattern.compile("\\G" + AMOUNT + "([a-z]+|$)\\h*");
  private static final List<String> SIZE_UNITS = List.of("B", "kB", "MB", "GB", "TB");

  private Units() {}

  public static boolean bool(String text) {
    return switch (plain(text)) {
      case "true", "yes", "on", "y", "1" -> true;
      case "false", "no", "off", "n", "0" -> false;
      default -> throw expected("true or false", text);
    };
  }

  public static long number(String text) {
    if (!plain(text).matches("[+-]?\\d{1,18}")) {
      throw expected("a whole number", text);
    }
    return Long.parseLong(plain(text));
  }

  /** Bytes. As in PostgreSQL, each unit is 1,024 of the one before. */
  public static long size(String text) {
    Matcher size = SIZE.matcher(plain(text));
    if (!size.matches()) {
      throw expected("a size such as 512kB, 64MB or 10GB", text);
    }
    int power = size.group(2) == null ? 0 : "kmgt".indexOf(size.group(2)) + 1;
    return times(size.group(1), 1L << (10 * power), text);
  }

  /** A size in the largest unit that divides it. */
  public static String sizeText(long bytes) {
    int power = bytes == 0 ? 0 : Math.min(4, Long.numberOfTrailingZeros(bytes) / 10);
    return (bytes >> (10 * power)) + SIZE_UNITS.get(power);
  }

  /** Such as {@code 500ms}, {@code 2 min} or {@code 1h30m}. A bare number is seconds. */
  public static Duration duration(String text) {
    String plain = plain(text);
    Matcher span = SPAN.matcher(plain);
    Duration total = Duration.ZERO;
    int end = 0;
    while (span.find() && (end == 0 || !span.group(2).isEmpty())) {
      long millis =
          switch (span.group(2)) {
            case "ms", "msec", "millisecond", "milliseconds" -> 1;
            case "", "s", "sec", "secs", "second", "seconds" -> 1000;
            case "m", "min", "mins", "minute", "minutes" -> 60_000;
            case "h", "hr", "hour", "hours" -> 3_600_000;
            case "d", "day", "days" -> 86_400_000;
            default -> throw expected("a duration in ms, s, min, h or d", text);
          };
      total = total.plusMillis(times(span.group(1), millis, text));
      end = span.end();
    }
    if (end == 0 || end < plain.length() || total.toDays() > 36_500) {
      throw expected("a duration such as 500ms, 30s or 5min", text);
    }
    return total;
  }

  private static long times(String amount, long unit, String text) {
    BigDecimal product = new BigDecimal(amount).multiply(BigDecimal.valueOf(unit));
    if (product.toBigInteger().bitLength() >= Long.SIZE) {
      throw expected("a smaller amount", text);
    }
    return product.longValue();
  }

  private static String plain(String text) {
    return text.strip().toLowerCase(Locale.ROOT);
  }

  private static Failure expected(String what, String text) {
    return Failure.usage("expected " + what + ", not " + Syntax.quoteKey(text));
  }
}
