package dev.pgwarren.relay.values;

/** An interval as microseconds, with a month as a twelfth of 365.25 days. */
final class Intervals {
  private static final double DAYS_IN_MONTH = 365.25 / 12;

  private Intervals() {}

  /** Reads a text such as {@code -1 years +2 days -03:04:05.6}. */
  static String micros(String text) {
    if (text.equals("infinity") || text.equals("-infinity")) {
      return Long.toString(text.startsWith("-") ? Long.MIN_VALUE : Long.MAX_VALUE);
    }
    Cursor in = new Cursor(text);
    long months = 0;
    long days = 0;
    long minutes = 0;
    double seconds = 0;
    do {
      in.skip('+');
      int sign = in.skip('-') ? -1 : 1;
      long number = sign * in.digits();
      if (in.skip(':')) {
        minutes = number * 60 + sign * in.digits();
        in.expect(':');
        seconds = sign * (in.digits() + in.fraction() / 1e6);
      } else if (in.skip(" year")) {
        months += 12 * number;
      } else if (in.skip(" mon")) {
        months += number;
      } else {
        in.require(in.skip(" day"));
        days = number;
      }
      in.skip('s');
    } while (in.skip(' '));
    in.expectEnd();
    // Debezium sums in floating point and cuts the rest off, which can lose microseconds.
    double total = ((months * DAYS_IN_MONTH + days) * 1440 + minutes) * 60 + seconds;
    return Long.toString((long) (total * 1e6));
  }
}
