package dev.pgwarren.relay.values;

import java.time.LocalDate;

/** Dates, times and timestamps. A column of at most three decimal places counts in milliseconds. */
final class Times {
  private static final long SECOND = 1_000_000;
  private static final long DAY = 86_400 * SECOND;

  // Debezium's numbers for the infinities are those of the JDBC driver's stand-in dates.
  private static final String LAST_DAY = "2146033979";
  private static final String FIRST_DAY = "-2147472691";
  private static final String LAST_MILLISECOND = "9223372036825200000";
  private static final String FIRST_MILLISECOND = "-9223372036832400000";

  /** A day since 1970 and the microseconds into it, which an offset may push outside that day. */
  private record Moment(long day, long micros) {}

  private Times() {}

  static String date(String text) {
    if (isInfinite(text)) {
      return text.startsWith("-") ? FIRST_DAY : LAST_DAY;
    }
    return Long.toString(moment(text).day());
  }

  static String time(String text, int precision) {
    Cursor in = new Cursor(text);
    long micros = clock(in);
    in.expectEnd();
    return Long.toString(inMillis(precision) ? micros / 1000 : micros);
  }

  static String timeWithZone(String text) {
    Cursor in = new Cursor(text);
    long local = clock(in);
    long offset = offset(in);
    in.expectEnd();
    if (offset % (60 * SECOND) != 0) {
      return JsonText.NULL;
    }
    long micros = offset == 0 ? local : Math.floorMod(local - offset, DAY);
    int places = 6;
    for (long rest = micros; places > 0 && rest % 10 == 0; rest /= 10) {
      places--;
    }
    return inUtc(new StringBuilder("\""), micros, places);
  }

  static String timestamp(String text, int precision) {
    boolean millis = inMillis(precision);
    if (isInfinite(text)) {
      boolean first = text.startsWith("-");
      if (millis) {
        return first ? FIRST_MILLISECOND : LAST_MILLISECOND;
      }
      return Long.toString(first ? Long.MIN_VALUE : Long.MAX_VALUE);
    }
    Moment moment = moment(text);
    if (millis) {
      return Long.toString(moment.day() * (DAY / 1000) + moment.micros() / 1000);
    }
    // PostgreSQL counts from 2000, so its last thirty years do not fit.
    boolean fits = moment.day() <= (Long.MAX_VALUE - moment.micros()) / DAY;
    return Long.toString(fits ? moment.day() * DAY + moment.micros() : Long.MAX_VALUE);
  }

  static String timestampWithZone(String text, int precision) {
    if (isInfinite(text)) {
      return JsonText.quote(text);
    }
    Moment moment = moment(text);
    LocalDate date = LocalDate.ofEpochDay(moment.day() + Math.floorDiv(moment.micros(), DAY));
    StringBuilder json = new StringBuilder(32).append('"').append(date).append('T');
    return inUtc(json, Math.floorMod(moment.micros(), DAY), precision < 0 ? 6 : precision);
  }

  private static boolean isInfinite(String text) {
    return text.equals("infinity") || text.equals("-infinity");
  }

  private static boolean inMillis(int precision) {
    return precision >= 0 && precision <= 3;
  }

  private static Moment moment(String text) {
    Cursor in = new Cursor(text);
    int year = Math.toIntExact(in.digits());
    in.expect('-');
    int month = Math.toIntExact(in.digits());
    in.expect('-');
    int day = Math.toIntExact(in.digits());
    long micros = 0;
    boolean beforeChrist = in.skip(" BC");
    if (in.skip('T') || in.skip(' ')) {
      micros = clock(in) - offset(in);
      beforeChrist = in.skip(" BC");
    }
    in.expectEnd();
    return new Moment(
        LocalDate.of(beforeChrist ? 1 - year : year, month, day).toEpochDay(), micros);
  }

  private static long clock(Cursor in) {
    long hours = in.digits();
    in.expect(':');
    long minutes = in.digits();
    in.expect(':');
    return ((hours * 60 + minutes) * 60 + in.digits()) * SECOND + in.fraction();
  }

  private static long offset(Cursor in) {
    boolean west = in.skip('-');
    if (!west && !in.skip('+')) {
      return 0;
    }
    long seconds = in.digits() * 3600;
    seconds += in.skip(':') ? in.digits() * 60 : 0;
    seconds += in.skip(':') ? in.digits() : 0;
    return (west ? -seconds : seconds) * SECOND;
  }

  /** Ends a JSON string with a time of day. */
  private static String inUtc(StringBuilder json, long micros, int places) {
    long seconds = micros / SECOND;
    twoDigits(json, seconds / 3600).append(':');
    twoDigits(json, seconds / 60 % 60).append(':');
    twoDigits(json, seconds % 60);
    if (places > 0) {
      json.append('.').append(Long.toString(SECOND + micros % SECOND), 1, 1 + places);
    }
    return json.append("Z\"").toString();
  }

  private static StringBuilder twoDigits(StringBuilder json, long number) {
    return json.append(number / 10).append(number % 10);
  }
}
