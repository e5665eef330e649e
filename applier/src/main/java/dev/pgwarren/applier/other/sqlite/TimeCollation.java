package dev.pgwarren.applier.other.sqlite;

import org.sqlite.Collation;

/**
 * Compares dates and times, which SQLite has as text, by what they mean: {@code '2030-01-31'}
 * equals {@code '2030-01-31 00:00:00.000000'}. Only rules use it, so no table depends on it.
 */
final class TimeCollation extends Collation {
  static final String NAME = "pgwarren_time";

  private static final String MIDNIGHT = "00:00:00.000000";
  private static final String DAY = "0001-01-01 " + MIDNIGHT;

  @Override
  protected int xCompare(String left, String right) {
    return complete(left).compareTo(complete(right));
  }

  // With every digit written, the texts sort as the times do, and between the two infinities.
  private static String complete(String text) {
    String whole = text.indexOf(':') == 2 ? MIDNIGHT : DAY;
    String given = text.replace('T', ' ');
    for (String utc : new String[] {"Z", "+00", "+00:00"}) {
      given = given.endsWith(utc) ? given.substring(0, given.length() - utc.length()) : given;
    }
    return given + whole.substring(Math.min(given.length(), whole.length()));
  }
}
